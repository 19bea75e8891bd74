"""The planner over many events and whole days. Each module with a `main` is a benchmark, and says what it measures."""
