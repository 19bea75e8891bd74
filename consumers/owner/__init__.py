"""The owner of one partition of the events topic. Start at `loop`, which calls the other modules in order."""
