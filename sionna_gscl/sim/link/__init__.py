"""The built-in link and its channels."""

# Stored pickles look for these names here.
from sionna_gscl.sim.link.built_in import AwgnLink, CodeLink, _rebuild

__all__ = ["AwgnLink", "CodeLink", "_rebuild"]
