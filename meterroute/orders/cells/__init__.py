"""What the text of one cell means. Each reader raises `ValueError` with the cause."""
