"""One module for each type of file that is not a plain table."""
