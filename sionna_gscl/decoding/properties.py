"""The properties of the public blocks, which are the same in both front ends.

They stand in for those of Sionna's classes, whose constructors would build a decoder or an
encoder that never runs.
"""

import numpy as np

from sionna_gscl.codes.binary import Positions
from sionna_gscl.codes.code import Code
from sionna_gscl.codes.families.nr_interleavers import channel_order, sub_block_order
from sionna_gscl.decoding.decoder import Decoder


class CodeProperties:
    _code: Code

    @property
    def frozen_pos(self) -> Positions:
        """The frozen positions, ascending."""
        return self._code.frozen_pos.copy()

    @property
    def info_pos(self) -> Positions:
        """The information positions, ascending."""
        return self._code.info_pos.copy()

    @property
    def mixing_factor(self) -> int:
        """γ: the number of information bits before the last frozen bit."""
        return self._code.mixing_factor


class PlainProperties(CodeProperties):
    @property
    def n(self) -> int:
        """The code length."""
        return self._code.n_polar

    @property
    def k(self) -> int:
        """The number of information bits, those of a CRC included."""
        return self._code.k_polar


class RateMatchedProperties(CodeProperties):
    @property
    def k_target(self) -> int:
        """The number of payload bits."""
        return self._code.k

    @property
    def n_target(self) -> int:
        """The number of transmitted bits."""
        return self._code.n

    @property
    def k_polar(self) -> int:
        """The number of information positions of the mother code."""
        return self._code.k_polar

    @property
    def n_polar(self) -> int:
        """The length of the mother code."""
        return self._code.n_polar


class NREncoderProperties(RateMatchedProperties):
    k, n = RateMatchedProperties.k_target, RateMatchedProperties.n_target
    _message: str
    _rnti: int

    @property
    def message(self) -> str:
        """The kind of message: "uci", "dci" or "bch"."""
        return self._message

    @property
    def rnti(self) -> int:
        """The identifier that masks a DCI's CRC."""
        return self._rnti


class DecoderProperties:
    _decoder: Decoder

    @property
    def list_size(self) -> int | None:
        """The list size in use, or None for the merge engine."""
        return self._decoder.list_size

    @property
    def is_exact(self) -> bool:
        """Whether `log_ratio` is exact, rather than an estimate."""
        return self._decoder.is_exact

    @property
    def threshold(self) -> float | None:
        """The paper's T, or None if no erasure flag is returned."""
        return self._decoder.options.threshold


class PlainDecoderProperties(PlainProperties):
    llr_max = 30.0  # where the parent clips; nothing is clipped here

    @property
    def k_crc(self) -> int:
        """The number of CRC bits."""
        return self._code.crc_length


class Decoder5GProperties(RateMatchedProperties):
    llr_max = 100  # the parent's LLR for a shortened bit, which is certain here
    _dec_type: str

    @property
    def dec_type(self) -> str:
        """The `dec_type` that was given."""
        return self._dec_type

    @property
    def ind_ch_int_inv(self) -> Positions:
        """The inverse of the channel interleaver."""
        return np.argsort(channel_order(self.n_target))

    @property
    def ind_sub_int_inv(self) -> Positions:
        """The inverse of the sub-block interleaver."""
        return np.argsort(sub_block_order(self.n_polar))

    @property
    def ind_iil_inv(self) -> Positions | None:
        """The inverse of the input interleaver, which only the downlink has."""
        return None if self._code.crc is None else self._code.crc.order
