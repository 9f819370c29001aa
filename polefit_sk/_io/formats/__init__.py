"""One module for each vendor's format. Its `read` returns None for a file of another format."""
