"""One read-only page for every gateway on a broker. It stores nothing."""
