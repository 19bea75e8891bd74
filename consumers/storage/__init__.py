"""What a partition keeps: its state in memory, the journal that records it, and the copy in Redis."""
