"""What became of every inbound record.

`evidence` indexes the journal, the events topic and the dead letters. `judge` gives each record its fate by them,
`inbound` does the reading, and `tally` puts the outcome in words.
"""
