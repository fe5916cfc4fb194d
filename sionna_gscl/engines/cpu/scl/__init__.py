"""The list engine on the CPU."""
