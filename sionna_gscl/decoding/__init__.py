"""A decoder without a framework: its checked options, which engine runs, and what it returns."""
