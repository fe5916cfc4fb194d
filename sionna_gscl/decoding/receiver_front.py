"""What a user calls of a receiver, written once for all front ends, and `NumpyReceiver`."""

from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np

from sionna_gscl.codes.code import Code
from sionna_gscl.decoding.backend import Array, Arrays, NumpyBackend
from sionna_gscl.decoding.fading import Fading
from sionna_gscl.decoding.front import DecoderFront
from sionna_gscl.decoding.inputs import Shape, check_single_input
from sionna_gscl.decoding.numpy_decoder import NumpyDecoder
from sionna_gscl.decoding.receiver import Receiver, size_for
from sionna_gscl.engines.method import Task


class GSCLReceiver(DecoderFront):
    """A Sionna block that decodes a received grid without knowing its gains, and erases the
    decisions that fail Forney's test.

    With a payload of up to 12 bits it scores every word, and `log_ratio` is exact. Otherwise it
    scores the words of a list, and `log_ratio` is an estimate. Its outputs and `**options` are
    those of `GSCLDecoder`, without `return_llr_app` and `other_user_prior`.

    Parameters
    ----------
    code : Code
    fading : Fading
    list_size : int or None
        None means a list of 64. A small payload needs no list, unless `crc_status` is asked for.
    no_signal_prior : float
        The probability p, below 1, that nothing was sent, not even pilots. Noise alone then passes
        a test of t nats with a chance of at most exp(-t) (1 - p) / p.

    Input
    -----
    y : [..., antennas, *grid], complex
        What was received, as from Sionna's `OFDMChannel`.
    no : float or tensor
        The noise variance on one element. As in Sionna, its axes are the first ones of `y`, as far
        as the antennas.
    threshold : float, scalar tensor or None
        Overrides the receiver's threshold for this call.

    Examples
    --------
    >>> import numpy as np, sionna_gscl as gscl
    >>> fading = gscl.Fading(np.ones((3, 3)), [1, 0, 0], antennas=1)
    >>> receiver = gscl.GSCLReceiver(gscl.polar_code([0, 1, 2], 4), fading, threshold=1.0)
    >>> b_hat, erased = receiver([[1j, 0.7 - 0.7j, 0.7 - 0.7j]], 0.1)
    >>> b_hat.numpy().tolist(), bool(erased)
    ([1.0], False)
    """

    _decoder: Receiver
    _flattened: Callable[[Any, Any], Arrays]  # `y` and `no` as `Receiver` takes them, unbatched

    def __init__(
        self,
        code: Code,
        fading: Fading,
        list_size: int | None = None,
        *,
        no_signal_prior: float = 0.0,
        **options: Any,
    ) -> None:
        size = size_for(options.get("engine", "auto"), list_size)
        super().__init__(code, size, **options)  # type: ignore[call-arg]  # a front end's decoder
        self._adopt(Receiver(code, fading, self._decoder.options, no_signal_prior))
        self._frame = fading.antennas, *fading.data.shape  # torch.compile needs plain numbers
        self._positions = tuple(fading.positions.tolist())

    def call(self, y: Any, no: Any, threshold: Any = None) -> Any:  # type: ignore[override]
        check_single_input("y", y)
        y, no = self._flattened(y, no)
        frames, batch = self._as_frames("y", y, y.shape[-1])
        noise, _ = self._as_frames("no", no, self._frame[0])
        return self._decide(Task.DECODE, [frames, noise], batch, threshold)

    def _needs_llrs(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise TypeError("This method takes LLRs, so it needs a decoder, and not a receiver.")

    over_hypotheses = log_posterior = candidates = _needs_llrs

    def _axes(self, y: Shape, dtype: str, no: Shape) -> int:
        """How many axes of `y` come before the grid's, if the inputs fit."""
        if "complex" not in dtype:
            raise TypeError(f"y must hold the complex received symbols, but its type is {dtype}.")
        axes = len(y) - len(self._frame) + 1
        if axes < 1 or any(a not in (None, b) for a, b in zip(y[axes - 1 :], self._frame)):  # noqa: B905
            raise ValueError(
                f"The shape of y must end in {self._frame}, for the antennas and the grid, but is "
                f"{tuple(y)}."
            )
        most = (*y[:axes], *[1] * len(no))
        if any(None not in (a, b) and a not in (1, b) for a, b in zip(no, most)):  # noqa: B905
            raise ValueError(
                f"no must be one number, or have the first axes of {tuple(y[:axes])}, which are "
                f"the frames and antennas of y; but its shape is {tuple(no)}."
            )
        return axes


class NumpyReceiver(GSCLReceiver, NumpyDecoder):
    """A `GSCLReceiver` on NumPy arrays, which imports neither TensorFlow nor PyTorch.

    Examples
    --------
    >>> import numpy as np, sionna_gscl as gscl
    >>> fading = gscl.Fading(np.ones((3, 3)), [1, 0, 0], antennas=1)
    >>> gscl.NumpyReceiver(gscl.polar_code([0, 1, 2], 4), fading)([[1j, 1 - 1j, 1 - 1j]], 0.1)
    array([1.], dtype=float32)
    """

    __call__ = GSCLReceiver.call  # type: ignore[assignment]

    def _flattened(self, y: Any, no: Any) -> tuple[Array, Array]:
        y, no, fading = np.asarray(y), np.asarray(no), self._decoder.fading
        axes = self._axes(y.shape, y.dtype.name, no.shape)
        used = y.reshape(*y.shape[:axes], fading.data.size).take(fading.positions, -1)
        pairs = NumpyBackend().to_pairs(used)
        no = np.broadcast_to(no.reshape((*no.shape, *[1] * axes)[:axes]), y.shape[:axes])
        return pairs.reshape(*y.shape[: axes - 1], fading.antennas * pairs.shape[-1]), no
