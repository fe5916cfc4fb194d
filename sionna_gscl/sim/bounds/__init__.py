"""What the best code of a given size can and cannot do, for BPSK on AWGN."""

from sionna_gscl.sim.bounds.converse import converse_bound
from sionna_gscl.sim.bounds.random_coding import rcu_bound

__all__ = ["converse_bound", "rcu_bound"]
