"""Checks of the set-up that change nothing. Each module has a `check` that returns its findings.

`checkup.examine` runs them all.
"""
