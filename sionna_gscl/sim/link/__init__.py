"""The built-in link. It loads on first use, so that the command can list its channels at once."""

from sionna_gscl.lazy import public_names

__all__, __getattr__ = public_names(__name__, __file__)
