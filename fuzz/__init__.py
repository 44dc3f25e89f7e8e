"""Coverage-guided fuzzing of the parsers that this project wrote. See `python -m fuzz --help`."""
