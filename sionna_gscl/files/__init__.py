"""Code files, results files, and the one safe way to write a file."""
