"""The merge engine on the CPU."""
