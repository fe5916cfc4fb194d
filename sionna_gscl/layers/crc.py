"""Sionna's CRCs as matrices, so that the engines can treat them as part of the code."""

from typing import Any

import numpy as np
import tensorflow as tf
from sionna.phy.fec.crc import CRCEncoder

from sionna_gscl.codes.polar import Crc

_DEGREES = ("CRC6", "CRC11", "CRC16", "CRC24A", "CRC24B", "CRC24C")


def crc_length(crc_degree: str | None) -> int:
    if crc_degree is None:
        return 0
    if crc_degree not in _DEGREES:
        raise ValueError(f"crc_degree must be one of {', '.join(_DEGREES)}; got {crc_degree!r}.")
    return int(CRCEncoder(crc_degree).crc_length)


def crc_matrices(crc_degree: str, k: int, ind_iil_inv: Any = None) -> Crc:
    """The CRC that `bits[ind_iil_inv]` passes, where `bits` are k information bits."""
    length = crc_length(crc_degree)
    if k < length:
        raise ValueError(f"{crc_degree} needs {length} information positions, but k is {k}.")
    order = np.arange(k) if ind_iil_inv is None else np.asarray(ind_iil_inv)
    if not np.array_equal(np.sort(order), np.arange(k)):
        raise ValueError(f"ind_iil_inv must be a permutation of 0 to {k - 1}, CRC bits included.")

    payload = k - length
    with tf.init_scope():  # the decoder may be made while a graph is traced
        generator = CRCEncoder(crc_degree)(tf.eye(payload)).numpy().astype(np.uint8)
    checks = np.hstack([generator[:, payload:].T, np.eye(length, dtype=np.uint8)])
    interleave = np.argsort(order)
    return Crc(generator[:, interleave], checks[:, interleave])
