"""What a running process needs around the service: its logs, its HTTP app and, for development, a local Kafka."""
