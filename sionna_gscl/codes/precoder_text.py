"""Moved to `precoders`."""

from sionna_gscl.codes.precoders import precoder_from_text, precoder_to_text

__all__ = ["precoder_from_text", "precoder_to_text"]
