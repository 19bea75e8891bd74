"""The service. `service` runs `intake`, and an `owner` for each partition of the events topic.

An owner applies the rules of the `day`, has each depot's routes made by `planning` over the costs of `travel`, keeps
its state in `storage`, and reads and writes the `log`, which is Kafka. `monitoring` shows how that is going.
"""
