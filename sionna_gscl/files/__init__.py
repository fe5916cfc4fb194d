"""Text files in, and the one safe way to write a file. It knows no code and no result."""
