"""The ordered engine on the CPU."""
