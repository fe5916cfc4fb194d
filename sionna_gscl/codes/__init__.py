"""What a code is, and every construction. NumPy only."""
