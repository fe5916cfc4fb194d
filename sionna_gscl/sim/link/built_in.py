"""The built-in link: a code, BPSK, a memoryless channel and the decoder."""

import dataclasses
import functools
from typing import Any

from numpy.typing import ArrayLike

from sionna_gscl import frontend
from sionna_gscl.arguments import choice
from sionna_gscl.codes.code import Code
from sionna_gscl.decoding.decoder import Decoder
from sionna_gscl.decoding.options import DEFAULT_MAX_WORK, Options
from sionna_gscl.sim.link.channels import CHANNELS
from sionna_gscl.sim.link.devices import uses_gpu
from sionna_gscl.sim.link.host import HostLink
from sionna_gscl.sim.results.rows import Configuration


class CodeLink:
    """The link for any code. A call gives tensors; `on_host` gives arrays, with no framework."""

    def __init__(
        self, code: Code, options: Options, channel: str = "awgn", device: str = "auto"
    ) -> None:
        if code.k < 1 or code.n_polar < 2:
            raise ValueError("A link needs at least one payload bit, and n of at least 2.")
        of_a_subclass = set(vars(self))
        self._channel, self._device = choice("channel", channel, CHANNELS), device
        self._uses_gpu = uses_gpu(device)
        options = dataclasses.replace(options, return_log_ratio=True)
        self._decoder = Decoder(code, options, payload_only=True)
        self._host = HostLink(self._decoder, channel)
        self._own_attributes = set(vars(self)) - of_a_subclass

    def __call__(self, batch_size: int, ebno_db: Any) -> tuple[Any, ...]:
        return self._on_tensors(batch_size, ebno_db)

    def __reduce__(self) -> tuple[Any, ...]:
        """Each worker builds the link anew, and picks the back end for its own machine."""
        decoder = self._decoder
        options = dataclasses.replace(decoder.options, list_size=decoder.list_size)  # no warning
        ours = {*self._own_attributes, "_own_attributes", "_on_tensors"}
        state = {name: value for name, value in vars(self).items() if name not in ours}
        return _rebuild, (type(self), decoder.code, options, self._channel, self._device), state

    def on_host(self) -> HostLink | None:
        """The link without a framework, unless a GPU runs it or a subclass has changed it."""
        is_unchanged = type(self).__call__ is CodeLink.__call__
        return self._host if is_unchanged and not self._uses_gpu else None

    def configuration(self, label: str) -> Configuration:
        decoder = self._decoder
        return Configuration.of(
            decoder.code,
            label=label,
            is_exact=decoder.is_exact,
            list_size=decoder.list_size,
            stop_ratio=decoder.options.stop_ratio,
            precision=decoder.options.precision,
            channel=self._channel,
        )

    @functools.cached_property
    def _on_tensors(self) -> Any:
        link = frontend.load("link")
        if frontend.installed() == "torch":
            return link.TensorLink(self._host, self._decoder.options.precision)
        return link.SionnaLink(self._decoder, self._channel, cpu_only=not self._uses_gpu)


def _rebuild(kind: type[CodeLink], *arguments: Any) -> CodeLink:
    link = object.__new__(kind)
    CodeLink.__init__(link, *arguments)
    return link


class AwgnLink(CodeLink):
    """Random bits, a polar code, BPSK, a channel and a `PolarGSCLDecoder`, for `simulate`.

    Eb/N0 is 1 / (2 R σ²), where the rate R counts the payload and not the CRC.

    Parameters
    ----------
    frozen_pos, n, list_size, crc_degree, precision, max_work, precoder, stop_ratio
        As for `PolarGSCLDecoder`.
    channel : "awgn", "rayleigh" or "hard"
        The second fades each bit independently, by a known gain of mean power 1. The third
        keeps only the signs after AWGN. All give true LLRs.
    device : "auto", "cpu" or "gpu"
        On a GPU, `simulate` runs Sionna's blocks and the XLA engine, and otherwise NumPy and the
        CPU kernels. "auto" takes a GPU if TensorFlow sees one.

    Input
    -----
    batch_size : int
    ebno_db : float

    Output
    ------
    b, b_hat : [batch_size, k], float
        The payload, as sent and as decoded.
    log_ratio : [batch_size], float
    is_ml_error : [batch_size], bool
        Whether the decision is a codeword that is more likely than the one sent.
    """

    def __init__(
        self,
        frozen_pos: ArrayLike,
        n: int,
        list_size: int | None = None,
        crc_degree: str | None = None,
        precision: str | None = None,
        *,
        max_work: float = DEFAULT_MAX_WORK,
        precoder: ArrayLike | None = None,
        stop_ratio: float | None = None,
        channel: str = "awgn",
        device: str = "auto",
    ) -> None:
        code = Code.checked(frozen_pos, n, crc_degree, precoder)
        super().__init__(code, Options.among(locals()), channel, device)
