"""The `wearwatch` command: one module per subcommand."""
