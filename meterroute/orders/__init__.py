"""Spreadsheets of orders and of workers, as events.

`table` finds a file's header and cells, `columns` says which column holds which field, and `reader`, `roster` and `day`
make the events. Single cells are read by the package `cells`.
"""
