"""What the public blocks share in both front ends, whose classes derive from these.

The properties stand in for those of Sionna's classes, whose own constructors never run.
"""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sionna_gscl.codes.binary import Positions
from sionna_gscl.codes.families.construction import constrained_code
from sionna_gscl.codes.families.nr import nr_code
from sionna_gscl.codes.families.nr_interleavers import channel_order, sub_block_order
from sionna_gscl.codes.polar import polar_code
from sionna_gscl.decoding.front import DecoderFront, Front
from sionna_gscl.decoding.options import Keywords, documents


class GSCLEncoder(Front):
    """A Sionna block that encodes any `Code`: payloads `[..., k]` to words `[..., n]`.

    Like every block here, it is a Keras layer under Sionna 1, and takes Keras's `name`. Under
    Sionna 2 it is a PyTorch module, and takes `device`.

    Parameters
    ----------
    code : Code
    precision : None, "single" or "double"
        None follows `sionna.phy.config.precision`.

    Examples
    --------
    >>> import sionna_gscl as gscl
    >>> gscl.GSCLEncoder(gscl.polar_code([0, 2], 4))([0.0, 1.0]).numpy().tolist()
    [1.0, 1.0, 1.0, 1.0]
    """


@documents(Keywords)
class GSCLDecoder(DecoderFront):
    """A Sionna block that decodes any `Code`, and erases the decisions that fail Forney's test.

    A frame is accepted if `log_ratio >= n * threshold * ln 2`. The outputs that are asked for
    come as a tuple, in the order below; `b_hat` alone comes without one.

    {defaults}

    Parameters
    ----------
    code : Code
    {options}
    cpu_only : bool
        Under Sionna 1, run the CPU kernels in graphs and beside a GPU too. That rules out XLA and
        export. Under Sionna 2 the CPU kernels always run.

    Input
    -----
    llr_ch : [..., n], float
        log p(1)/p(0) for each transmitted bit.
    threshold : float, scalar tensor or None
        Overrides the decoder's threshold for this call.

    Output
    ------
    b_hat : [..., k], float
        The best guess of the payload, in erased frames too.
    crc_status : [...], bool
        Whether the decision passes the CRC.
    erased : [...], bool
        Whether the decision fails the test.
    log_ratio : [...], float
        The log-odds, in nats, that the decision is right. It is -inf for a frame with no valid
        decision, which every threshold erases.
    llr_app : [..., n], float
        Each transmitted bit's posterior LLR: exact from the merge engine, else an estimate.

    Examples
    --------
    >>> import sionna_gscl as gscl
    >>> decoder = gscl.GSCLDecoder(gscl.polar_code([0, 1, 2], 4), threshold=1.0)
    >>> b_hat, erased = decoder([[2.0, 1.0, 3.0, 2.0], [2.0, -1.0, -3.0, 1.0]])
    >>> b_hat.numpy().tolist(), erased.numpy().tolist()
    ([[1.0], [0.0]], [False, True])
    """


class _Polar(Front):
    __init__: Callable[..., None]  # the front end's `GSCLEncoder` or `GSCLDecoder` comes next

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


class _RateMatched(_Polar):
    k_target, n_target = Front.k, Front.n

    @property
    def k_polar(self) -> int:
        """The number of information positions of the mother code."""
        return self._code.k_polar

    @property
    def n_polar(self) -> int:
        """The length of the mother code."""
        return self._code.n_polar


class ConstrainedPolarEncoder(_Polar):
    """A `PolarEncoder` that is the `GSCLEncoder` of `constrained_code`, with its arguments.

    Examples
    --------
    >>> import sionna_gscl as gscl
    >>> gscl.ConstrainedPolarEncoder(k=4, n=8)([1.0, 0.0, 0.0, 0.0]).numpy().tolist()
    [1.0, 1.0, 1.0, 1.0, 0.0, 0.0, 0.0, 0.0]
    """

    def __init__(
        self,
        k: int,
        n: int,
        max_mixing_factor: int | None = 8,
        design_ebno_db: float = 4.0,
        precision: str | None = None,
        **kwargs: Any,
    ) -> None:
        # A saved encoder brings its frozen set, which rounding on another machine cannot alter.
        frozen_pos = kwargs.pop("_frozen_pos", None)
        if frozen_pos is None:
            frozen_pos = constrained_code(k, n, max_mixing_factor, design_ebno_db).frozen_pos
        super().__init__(polar_code(frozen_pos, n), precision, **kwargs)
        cap = None if max_mixing_factor is None else int(max_mixing_factor)
        self._design = {"max_mixing_factor": cap, "design_ebno_db": float(design_ebno_db)}


class PrecodedPolarEncoder(_Polar):
    """A `PolarEncoder` that is the `GSCLEncoder` of `polar_code(frozen_pos, n, precoder=...)`.

    Examples
    --------
    >>> import sionna_gscl as gscl
    >>> frozen_pos, precoder = gscl.generate_pac_code(k=64, n=128)
    >>> gscl.PrecodedPolarEncoder(frozen_pos, 128, precoder).code == gscl.pac_code(64, 128)
    True
    """

    def __init__(
        self,
        frozen_pos: ArrayLike,
        n: int,
        precoder: ArrayLike | None,
        precision: str | None = None,
        **kwargs: Any,
    ) -> None:
        super().__init__(polar_code(frozen_pos, n, precoder=precoder), precision, **kwargs)


class NRPolarEncoder(_RateMatched):
    """A `PolarEncoder` that is the `GSCLEncoder` of `nr_code`, with its arguments.

    It sends the words of 3GPP TS 38.212, from the CRC to rate matching. With `rnti=None` it takes
    a DCI's k bits followed by the 16 bits of the RNTI, and its property `k` counts them all.

    Examples
    --------
    >>> import sionna_gscl as gscl
    >>> gscl.NRPolarEncoder(k=44, n=1728, message="dci", rnti=0x4601).n_polar
    512
    """

    def __init__(
        self,
        k: int,
        n: int,
        message: str = "uci",
        *,
        rnti: int | None = 0,
        precision: str | None = None,
        **kwargs: Any,
    ) -> None:
        super().__init__(nr_code(k, n, message, rnti), precision, **kwargs)
        self._message, self._rnti = message, None if rnti is None else int(rnti)

    @property
    def message(self) -> str:
        """The kind of message: "uci", "dci" or "bch"."""
        return self._message

    @property
    def rnti(self) -> int | None:
        """The identifier that masks a DCI's CRC, or None if it is part of the payload."""
        return self._rnti


@documents(Keywords)
class PolarGSCLDecoder(_Polar, DecoderFront):
    """A `GSCLDecoder` that is also Sionna's `PolarSCLDecoder`, and takes its arguments.

    As in Sionna, `b_hat` and `k` include the CRC's bits. The options that are not listed here,
    the inputs and the other outputs are those of `GSCLDecoder`.

    {defaults}

    Parameters
    ----------
    frozen_pos, n, crc_degree, precoder
        The code, as for `polar_code`. `crc_degree` names one of Sionna's CRCs, such as "CRC11".
    ind_iil_inv : [k], int or None
        The permutation to apply to the information bits before the CRC is checked.
    use_hybrid_sc, use_fast_scl, use_scatter : bool
        Accepted because Sionna 1's decoder takes them. They change nothing.

    Examples
    --------
    >>> import sionna_gscl as gscl
    >>> decoder = gscl.PolarGSCLDecoder([0, 1, 2], n=4, return_log_ratio=True)
    >>> b_hat, log_ratio = decoder([2.0, 1.0, 3.0, 2.0])
    >>> b_hat.numpy().tolist(), round(float(log_ratio), 3)
    ([1.0], 8.0)
    """

    _is_payload_only = False
    llr_max = 30.0  # where Sionna's decoder clips; nothing is clipped here

    @property
    def k(self) -> int:
        """The number of information bits, those of a CRC included."""
        return self._code.k_polar

    @property
    def k_crc(self) -> int:
        """The number of CRC bits."""
        return self._code.crc_length


@documents(Keywords)
class Polar5GGSCLDecoder(_RateMatched, DecoderFront):
    """A `GSCLDecoder` that is also Sionna's `Polar5GDecoder`, and takes its arguments.

    The options that are not listed here, the inputs and the outputs are those of `GSCLDecoder`.

    {defaults}

    Parameters
    ----------
    enc_polar : NRPolarEncoder or Polar5GEncoder
        The encoder whose words are decoded. Sionna's own departs from the standard in places.
    dec_type : "SCL", "hybSCL" or "SC"
        The first two are the same here, and "SC" is a list of 1.
    num_iter : int
        Accepted because Sionna's decoder takes it. It changes nothing.

    Examples
    --------
    >>> import sionna_gscl as gscl
    >>> encoder = gscl.NRPolarEncoder(k=3, n=108, message="dci", rnti=0x4601)
    >>> gscl.Polar5GGSCLDecoder(encoder)(8 * encoder([1.0, 0.0, 1.0]) - 4).numpy().tolist()
    [1.0, 0.0, 1.0]
    """

    llr_max = 100  # Sionna's LLR for a shortened bit, which is certain here
    _dec_type: str
    # Sionna's class has no k or n, so a user's subclass may assign to them.
    k, n = (functools.cached_property(vars(Front)[name].fget) for name in "kn")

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

    def _mother_arguments(self) -> dict[str, Any]:
        """Those of Sionna's `polar_dec`: the same engine, without rate recovery and the test."""
        options = self._decoder.options
        kept = ("engine", "list_size", "max_work", "stop_ratio", "return_crc_status")
        return {name: getattr(options, name) for name in kept} | {
            "code": dataclasses.replace(self._code, sent_pos=None),
            "return_log_ratio": options.needs_ratio,
        }

    @staticmethod
    def _list_size_for(dec_type: str, list_size: int | None) -> int | None:
        if dec_type in ("SCL", "hybSCL", "SC"):
            return 1 if dec_type == "SC" else list_size
        remedy = (
            "BP decoding gives no likelihood ratio to test; for it, use Sionna's Polar5GDecoder."
            if dec_type == "BP"
            else "A list's size goes in list_size=."
        )
        raise ValueError(f'dec_type must be "SCL", "hybSCL" or "SC", got {dec_type!r}. {remedy}')
