"""The checks on what a link returns."""

from collections.abc import Callable

import numpy as np

from sionna_gscl.decoding.backend import Array, Arrays
from sionna_gscl.sim.results.counts import Outcomes


def outcomes_of(outputs: Arrays, to_numpy: Callable[[Array], Array] = np.asarray) -> Outcomes:
    is_sequence = isinstance(outputs, tuple | list)
    if not is_sequence or len(outputs) not in (3, 4) or isinstance(outputs[1], tuple):
        raise ValueError(
            "mc_fun must return (b, b_hat, log_ratio); give the decoder return_log_ratio=True, "
            "and unpack its outputs."
        )
    b, b_hat, log_ratio, *extra = map(to_numpy, outputs)
    if log_ratio.dtype.kind in "biuc" or (extra and extra[0].dtype != bool):
        raise ValueError(
            "mc_fun must return (b, b_hat, log_ratio), and optionally a boolean is_ml_error. "
            "Leave out the decoder's erasure flag: the thresholds are applied here."
        )
    shapes = [output.shape for output in (b, b_hat, log_ratio, *extra)]
    if shapes[0] != shapes[1] or set(shapes[2:]) != {shapes[0][:-1]} or 0 in shapes[2]:
        raise ValueError(
            f"mc_fun returned shapes {shapes}; b and b_hat must both be [..., k], and log_ratio "
            "[...], with at least one frame."
        )
    is_wrong = (b != b_hat.astype(b.dtype, copy=False)).any(-1)
    return Outcomes(np.ravel(log_ratio), np.ravel(is_wrong), np.ravel(extra[0]) if extra else None)
