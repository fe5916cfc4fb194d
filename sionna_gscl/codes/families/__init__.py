"""The constructions: each makes a `Code` from a size."""
