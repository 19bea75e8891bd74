"""The dispatcher's API."""
