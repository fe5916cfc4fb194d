"""Searches that run a link many times: for a threshold, an Eb/N0 or a code."""
