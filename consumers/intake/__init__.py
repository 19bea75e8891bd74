"""From the bus's topics to the events topic."""
