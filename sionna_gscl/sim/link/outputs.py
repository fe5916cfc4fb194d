"""The checks on what a link returns."""

from collections.abc import Callable, Iterable

import numpy as np

from sionna_gscl.decoding.backend import Array, Arrays
from sionna_gscl.sim.results.counts import Outcomes

VERDICTS = (
    'Give simulate verdict="passed" if it is true for a good frame, as Sionna\'s CRC status is, or '
    'verdict="erased" if it is true for an erased one, as our decoders\' flag is.'
)
_FRAMES_TO_TELL_A_FLAG = 64


def outcomes_of(
    outputs: Arrays, to_numpy: Callable[[Array], Array] = np.asarray, verdict: str | None = None
) -> Outcomes:
    is_sequence = isinstance(outputs, tuple | list)
    if not is_sequence or len(outputs) not in (3, 4) or isinstance(outputs[1], tuple):
        raise ValueError(
            "mc_fun must return (b, b_hat, log_ratio); give the decoder return_log_ratio=True, "
            "and unpack its outputs."
        )
    b, b_hat, log_ratio, *extra = map(to_numpy, outputs)
    if verdict:
        log_ratio = _as_ratio(log_ratio, b.shape[:-1], verdict)
    if log_ratio.dtype.kind in "biuc" or (extra and extra[0].dtype != bool):
        raise ValueError(
            "mc_fun must return (b, b_hat, log_ratio), and optionally a boolean is_ml_error. "
            "Leave out the decoder's erasure flag: the thresholds are applied here. A link that "
            f"has no ratio may return a verdict in its place. {VERDICTS}"
        )
    shapes = [output.shape for output in (b, b_hat, log_ratio, *extra)]
    if shapes[0] != shapes[1] or set(shapes[2:]) != {shapes[0][:-1]} or 0 in shapes[2]:
        raise ValueError(
            f"mc_fun returned shapes {shapes}; b and b_hat must both be [..., k], and log_ratio "
            "[...], with at least one frame."
        )
    is_wrong = (b != b_hat.astype(b.dtype, copy=False)).any(-1)
    return Outcomes(np.ravel(log_ratio), np.ravel(is_wrong), np.ravel(extra[0]) if extra else None)


def refuse_flags(batches: Iterable[Outcomes]) -> None:
    """Refuse a ratio that is only ever 0 or 1. This takes only the batches that it needs."""
    frames = 0
    for log_ratio, *_ in batches:
        if any(ratio not in (0, 1) for ratio in log_ratio):
            return
        if (frames := frames + len(log_ratio)) >= _FRAMES_TO_TELL_A_FLAG:
            raise ValueError(
                "The third output of mc_fun is only ever 0 or 1, so it is a verdict and no "
                f"log-ratio. {VERDICTS}"
            )


def _as_ratio(flags: Array, shape: tuple[int, ...], verdict: str) -> Array:
    if not np.isin(flags, (0, 1)).all():
        raise ValueError(
            "With verdict, the third output of mc_fun must be true or false for each frame. If it "
            "is a log-ratio, leave verdict out."
        )
    flags = flags[..., 0] if flags.shape == (*shape, 1) else flags  # as Sionna's CRCDecoder has it
    return np.where(flags == (verdict == "passed"), np.inf, -np.inf)
