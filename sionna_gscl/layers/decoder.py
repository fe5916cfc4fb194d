"""The decoder for polar codes, with or without a CRC and a precoder."""

from typing import Any

import keras
from numpy.typing import ArrayLike
from sionna.phy.fec.polar import PolarSCLDecoder

from sionna_gscl.arguments import flag
from sionna_gscl.codes.code import Code
from sionna_gscl.decoding.decoder import Decoder
from sionna_gscl.decoding.options import DEFAULT_MAX_WORK, Options
from sionna_gscl.decoding.properties import PlainDecoderProperties
from sionna_gscl.layers.base import code_config, with_precoder
from sionna_gscl.layers.forney import ForneyLayer, check_constant


@keras.saving.register_keras_serializable("sionna_gscl")
class PolarGSCLDecoder(PlainDecoderProperties, ForneyLayer, PolarSCLDecoder):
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
        two runs list decoding. With a CRC, None means a list of 8 unless a threshold, the
        ratio or `llr_app` is asked for and the CRC status is not.
    crc_degree : str or None
        One of Sionna's CRCs, such as "CRC11", in the last information bits.
    use_hybrid_sc, use_fast_scl, use_scatter : bool
        Accepted for the parent's sake. They change nothing.
    cpu_only : bool
        Run the CPU kernels in graphs and beside a GPU too. That rules out XLA and export.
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
    precoder : [n, n], binary or None
        The upper-triangular T in x = vTG, as from `generate_pac_code`.
    stop_ratio : float or None
        Makes the list adaptive: a frame goes through lists of 2, 8, 32, … up to `list_size`
        until its `log_ratio` reaches this many nats and passes the threshold.
    no_codeword_prior : float
        The probability, below 1, that a random word was sent in place of a codeword.
    return_llr_app : bool
        Also return `llr_app`.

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
    llr_app : [..., n], float
        Each code bit's posterior LLR: exact from the merge engine, and an estimate from a list.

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
        precoder: ArrayLike | None = None,
        stop_ratio: float | None = None,
        no_codeword_prior: float = 0.0,
        return_llr_app: bool = False,
        **kwargs: Any,
    ) -> None:
        flag("use_hybrid_sc", use_hybrid_sc)
        flag("use_fast_scl", use_fast_scl)
        flag("use_scatter", use_scatter)
        check_constant(threshold)
        code = Code.checked(frozen_pos, n, crc_degree, precoder, ind_iil_inv)
        super().__init__(Decoder(code, Options.among(locals())), cpu_only, **kwargs)

    def get_config(self) -> dict[str, Any]:
        crc = self._code.crc
        if crc and crc.constant.any():
            raise ValueError("The polar_dec of a DCI cannot be saved alone; save its 5G decoder.")
        outer_code = {
            "crc_degree": crc and crc.degree,
            "ind_iil_inv": None if crc is None or crc.order is None else crc.order.tolist(),
        }
        return super().get_config() | code_config(self._code) | outer_code

    @classmethod
    def from_config(cls, config: dict[str, Any]) -> "PolarGSCLDecoder":
        return cls(**with_precoder(config))
