"""Times and judges a plan in plain Python. Nothing here is shared with the search."""
