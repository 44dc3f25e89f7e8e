"""SQLite: each asset's state and history, and the outbox."""
