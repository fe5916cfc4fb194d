"""The decoder for polar codes, with or without a CRC."""

import dataclasses
from typing import Any

import keras
import numpy as np
import tensorflow as tf
from numpy.typing import ArrayLike
from sionna.phy.fec.polar import PolarSCLDecoder

from sionna_gscl.arguments import flag, power_of_two, real_number
from sionna_gscl.codes.polar import PolarCode
from sionna_gscl.engines.choice import DEFAULT_LIST_SIZE, DEFAULT_MAX_WORK, choose_method
from sionna_gscl.engines.plan import Plan
from sionna_gscl.engines.schedule import Schedule
from sionna_gscl.layers.backend import Engine, make_engine
from sionna_gscl.layers.forney import ForneyLayer


@keras.saving.register_keras_serializable("sionna_gscl")
class PolarGSCLDecoder(ForneyLayer, PolarSCLDecoder):
    """A Keras layer and `PolarSCLDecoder` that erases the decisions that fail Forney's test.

    A frame is accepted if `log_ratio >= n * threshold * ln 2`, where `log_ratio` compares the
    decision's likelihood with the sum over all other codewords. It is -inf for a frame with no
    valid decision, which is erased at every threshold.

    Parameters
    ----------
    frozen_pos : array of int
        The frozen positions, 0-based, in any order.
    n : int
        The code length, a power of two up to 4096.
    list_size : int or None
        None runs the merge engine, which gives the ML decision and the exact ratio. A power of
        two runs list decoding. With a CRC, None means a list of 8 unless a threshold or the
        ratio is asked for and the CRC status is not.
    crc_degree : str or None
        One of Sionna's CRCs, such as "CRC11", in the last information bits.
    use_hybrid_sc, use_fast_scl, use_scatter : bool
        Accepted for the parent's sake. They change nothing.
    cpu_only : bool
        Run compiled CPU kernels, which are faster on a CPU but rule out XLA.
    ind_iil_inv : [k], int or None
        The permutation to apply to the information bits before the CRC is checked.
    return_crc_status : bool
        Also return `crc_status`.
    precision : None, "single" or "double"
        None follows `sionna.phy.config.precision`.
    threshold : float or None
        The paper's T. If given, `erased` is returned too; -inf is the complete decoder.
    return_log_ratio : bool
        Also return `log_ratio`.
    max_work : int
        Above this work per frame, a list of 8 stands in for the merge engine, with a warning.

    Input
    -----
    llr_ch : [..., n], float
        log p(1)/p(0) for each code bit.
    threshold : float, scalar tensor or None
        Overrides the layer's threshold for this call.

    Output
    ------
    b_hat : [..., k], float
        The best guess, CRC bits included, in erased frames too. Alone, it comes without a tuple.
    crc_status : [...], bool
        Whether the decision passes the CRC.
    erased : [...], bool
        Whether the decision fails the test.
    log_ratio : [...], float
        The log-odds, in nats, that the decision is right.

    Examples
    --------
    >>> decoder = PolarGSCLDecoder([0, 1, 2], n=4, threshold=1.0, return_log_ratio=True)
    >>> b_hat, erased, log_ratio = decoder([[2.0, 1.0, 3.0, 2.0], [2.0, -1.0, -3.0, 1.0]])
    >>> b_hat.numpy().tolist(), erased.numpy().tolist(), log_ratio.numpy().round(3).tolist()
    ([[1.0], [0.0]], [False, True], [8.0, 1.0])
    """

    def __init__(
        self,
        frozen_pos: ArrayLike,
        n: int,
        list_size: int | None = None,
        crc_degree: str | None = None,
        use_hybrid_sc: bool = False,
        use_fast_scl: bool = True,
        cpu_only: bool = False,
        use_scatter: bool = False,
        ind_iil_inv: ArrayLike | None = None,
        return_crc_status: bool = False,
        precision: str | None = None,
        *,
        threshold: float | None = None,
        return_log_ratio: bool = False,
        max_work: float = DEFAULT_MAX_WORK,
        **kwargs: Any,
    ) -> None:
        code = PolarCode.checked(frozen_pos, n, crc_degree, ind_iil_inv=ind_iil_inv)
        code = dataclasses.replace(
            code,
            shortened_pos=tuple(kwargs.pop("_shortened_pos", ())),
        )
        ForneyLayer.__init__(
            self, code.n, threshold, return_crc_status, return_log_ratio, cpu_only, precision,
            **kwargs,
        )  # fmt: skip
        flag("use_hybrid_sc", use_hybrid_sc)
        flag("use_fast_scl", use_fast_scl)
        flag("use_scatter", use_scatter)
        PolarSCLDecoder.__init__(
            self,
            code.frozen_pos.copy(),
            code.n,
            crc_degree=crc_degree,
            cpu_only=True,  # spares users the parent's warnings about its own memory use
            return_crc_status=self._return_crc_status,
            precision=self.precision,
        )
        self._cpu_only = bool(cpu_only)
        self._code, self._crc_degree = code, crc_degree
        self._crc_order = None if ind_iil_inv is None else np.array(ind_iil_inv)
        self._given_list_size = None if list_size is None else power_of_two("list_size", list_size)
        self._max_work = real_number("max_work", max_work)
        if self._max_work < 0:
            raise ValueError(f"max_work must be at least 0, got {max_work}.")

        self._engines: dict[str, tuple[Plan | Schedule, Engine]] = {}
        self._method, _ = self._engine(self._needs_ratio(self._threshold))

    @property
    def list_size(self) -> int | None:
        """The list size in use, or None for the merge engine."""
        if isinstance(self._method, Plan):
            return None
        return self._given_list_size or DEFAULT_LIST_SIZE

    @property
    def is_exact(self) -> bool:
        """Whether `log_ratio` is exact, rather than an estimate."""
        return isinstance(self._method, Plan) or self._method.is_exact

    @property
    def mixing_factor(self) -> int:
        """γ: the number of information bits before the last frozen bit."""
        return self._code.mixing_factor

    def get_config(self) -> dict[str, Any]:
        return super().get_config() | {
            "frozen_pos": self._code.frozen_pos.tolist(),
            "n": self.n,
            "list_size": self._given_list_size,
            "crc_degree": self._crc_degree,
            "ind_iil_inv": None if self._crc_order is None else self._crc_order.tolist(),
            "max_work": self._max_work,
        }

    def _decode(self, llr_ch: tf.Tensor, needs_ratio: bool) -> tuple[tf.Tensor, tf.Tensor]:
        _, engine = self._engine(needs_ratio)
        return engine(llr_ch)

    def _engine(self, needs_ratio: bool) -> tuple[Plan | Schedule, Engine]:
        list_size = self._given_list_size
        # The merge engine's output always passes the CRC, which would then detect nothing.
        if self._code.crc and (self._return_crc_status or not needs_ratio):
            list_size = list_size or DEFAULT_LIST_SIZE
        key = str(list_size)  # TensorFlow tracks this dict, and saves only string keys
        if key not in self._engines:
            method = choose_method(self._code, list_size, self._max_work)
            self._engines[key] = (
                method,
                make_engine(self._code, method, self.rdtype, self._cpu_only),
            )
        return self._engines[key]
