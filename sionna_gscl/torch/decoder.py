"""The decoder for polar codes, with or without a CRC and a precoder."""

from numpy.typing import ArrayLike
from sionna.phy.fec.polar import PolarSCLDecoder

from sionna_gscl.codes.code import Code
from sionna_gscl.decoding.decoder import Decoder
from sionna_gscl.decoding.options import DEFAULT_MAX_WORK, Options
from sionna_gscl.decoding.properties import PlainDecoderProperties
from sionna_gscl.torch.forney import ForneyModule


class PolarGSCLDecoder(PlainDecoderProperties, ForneyModule, PolarSCLDecoder):
    """A `PolarSCLDecoder` that erases the decisions that fail Forney's test.

    Parameters
    ----------
    frozen_pos, n, crc_degree, ind_iil_inv, return_crc_status, precision, device
        As for the parent. Decoding runs on the CPU, whatever the device.
    cpu_only, use_hybrid_sc, use_fast_scl, use_scatter : bool
        Accepted for programs from Sionna 1. They change nothing.
    list_size, stop_ratio, max_work
        None runs the exact merge engine, up to `max_work`; a power of two runs a list, which
        `stop_ratio`, in nats, makes adaptive.
    precoder : [n, n], binary or None
        The upper-triangular T in x = vTG.
    threshold, no_codeword_prior
        The test's T, and the probability that a random word was sent in place of a codeword.
    return_log_ratio, return_llr_app : bool

    Input
    -----
    llr_ch : [..., n], float
    threshold : float, scalar tensor or None

    Output
    ------
    b_hat : [..., k], float
        Then those of `crc_status`, `erased`, `log_ratio` and `llr_app` that were asked for.
    """

    def __init__(
        self,
        frozen_pos: ArrayLike,
        n: int,
        list_size: int | None = None,
        crc_degree: str | None = None,
        ind_iil_inv: ArrayLike | None = None,
        return_crc_status: bool = False,
        *,
        precision: str | None = None,
        device: str | None = None,
        threshold: float | None = None,
        return_log_ratio: bool = False,
        max_work: float = DEFAULT_MAX_WORK,
        precoder: ArrayLike | None = None,
        stop_ratio: float | None = None,
        no_codeword_prior: float = 0.0,
        return_llr_app: bool = False,
        cpu_only: bool = False,
        use_hybrid_sc: bool = False,
        use_fast_scl: bool = True,
        use_scatter: bool = False,
    ) -> None:
        code = Code.checked(frozen_pos, n, crc_degree, precoder, ind_iil_inv)
        super().__init__(Decoder(code, Options.among(locals())), device)
