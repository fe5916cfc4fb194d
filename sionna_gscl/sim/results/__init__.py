"""Counts, intervals, rows of results and their file."""

# Stored pickles look for these names here.
from sionna_gscl.sim.results.rows import Configuration, Result

__all__ = ["Configuration", "Result"]
