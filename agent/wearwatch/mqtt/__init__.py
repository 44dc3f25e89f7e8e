"""The connection to the broker, and delivery of the outbox."""
