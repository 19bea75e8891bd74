"""The fault test: two processes and eight depots take a steady stream while everything around them is broken."""
