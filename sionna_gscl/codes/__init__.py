"""What a code is: frozen sets, their construction and their files. NumPy only."""
