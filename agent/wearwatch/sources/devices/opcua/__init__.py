"""PLCs and other OPC UA servers."""
