"""The engines as Numba kernels that decode one frame in each lane of a SIMD vector."""
