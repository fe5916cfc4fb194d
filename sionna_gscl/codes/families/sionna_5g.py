"""The code that a `Polar5GEncoder` of either Sionna generation sends."""

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sionna_gscl.codes.binary import polar_transform
from sionna_gscl.codes.code import Code
from sionna_gscl.codes.polar import code_of_sionna_arguments


def code_of(encoder: Any, encode: Callable[[Any], ArrayLike]) -> Code:
    """Read the description off `encoder`, and check it against the words from `encode`."""
    interleaver, sent_pos = encoder._ind_input_int, np.array(encoder._ind_rate_matching, np.int64)
    code = code_of_sionna_arguments(
        encoder.frozen_pos,
        encoder.n_polar,
        encoder.enc_crc.crc_degree,
        ind_iil_inv=None if interleaver is None else np.argsort(interleaver),
    )
    is_always_zero = ~polar_transform(np.eye(code.n_polar, dtype=np.uint8)[code.info_pos]).any(0)
    shortened = np.setdiff1d(np.flatnonzero(is_always_zero), sent_pos)
    code = dataclasses.replace(code, sent_pos=sent_pos, shortened_pos=tuple(shortened.tolist()))

    # If the words for the zero payload and for each single bit agree, then all words do.
    payloads = np.tri(code.k + 1, code.k, -1, np.uint8)
    if not np.array_equal(encode(payloads.astype(np.float32)), code.encode(payloads)):
        raise ValueError(
            f"This {type(encoder).__name__} does not send the code that its attributes describe, "
            "so its words would be decoded wrongly. Pass an unchanged Polar5GEncoder, and undo "
            "any further step on the LLRs; or pass an NRPolarEncoder."
        )
    return code


def refusal_of(encoder: Any) -> TypeError:
    return TypeError(
        f"enc_polar must be a Polar5GEncoder or an NRPolarEncoder, got {type(encoder).__name__}. "
        "For other polar codes use PolarGSCLDecoder(encoder.frozen_pos, encoder.n), and for a "
        "PrecodedPolarEncoder add the same precoder=."
    )
