"""The Python around the compiled search: it lays the problem out, sets the parameters and runs each step."""
