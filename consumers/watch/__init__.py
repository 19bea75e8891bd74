"""What a running process keeps asking Kafka: whether its topics are still the same, and whether reading gets on."""
