"""What a user calls, written once for NumPy, TensorFlow and PyTorch.

A front end adds the private methods that touch its own kind of array.
"""

import functools
import inspect
from collections.abc import Callable, Mapping
from typing import Any

from sionna_gscl.codes.code import Code
from sionna_gscl.decoding.backend import Array, Step
from sionna_gscl.decoding.decoder import Decoder
from sionna_gscl.decoding.inputs import check_paired, hypotheses_in
from sionna_gscl.decoding.options import Keywords, Options, check_keywords
from sionna_gscl.engines.method import Task
from sionna_gscl.threshold import checked_threshold

Batch = Any  # all dimensions of an input but the last


class Front:
    """An encoder or a decoder."""

    _code: Code
    # Check an input of shape [..., length], and flatten it to [frames, length].
    _as_frames: Callable[[str, Any, int], tuple[Array, Batch]]
    _as_bits: Callable[[Any, int], tuple[Array, Batch]]

    def __init_subclass__(cls) -> None:
        """A class without a docstring takes its parent's, so that each is written once."""
        super().__init_subclass__()
        cls.__doc__ = inspect.getdoc(cls)

    @functools.cached_property  # unlike a property, it lets a subclass assign to the name
    def code(self) -> Code:
        """The code, from the payload to the transmitted bits."""
        return self._code

    @property
    def k(self) -> int:
        """The number of payload bits."""
        return self._code.k

    @property
    def n(self) -> int:
        """The number of transmitted bits."""
        return self._code.n

    def _restore(self, frames: Array, batch: Batch) -> Array:
        """Unflatten the first dimension."""
        return frames.reshape((*batch, *frames.shape[1:]))


class DecoderFront(Front):
    _is_payload_only = True  # else `b_hat` holds the CRC's bits too
    _new_runner: Callable[[Decoder], Step]  # a runner is called with a task and its inputs
    precision: Any

    def _decoder_for(
        self, code: Code, size: int | None, status: bool, precision: str | None, options: Mapping
    ) -> Decoder:
        check_keywords(self, options, Keywords)
        given = Options(list_size=size, return_crc_status=status, precision=precision, **options)
        return Decoder(code, given, self._is_payload_only)

    def _adopt(self, decoder: Decoder) -> None:
        self._decoder, self._code = decoder, decoder.code
        self._length, self._k = decoder.code.n, decoder.k  # torch.compile needs plain numbers
        self._run = self._new_runner(decoder)

    def _to_store(self, state: dict[str, Any]) -> dict[str, Any]:
        """`state` for a pickle, without what `_adopt` makes anew from the decoder."""
        derived = ("_code", "_length", "_k", "_run")
        return {name: value for name, value in state.items() if name not in derived}

    @functools.cached_property
    def engine(self) -> str:
        """The engine that runs: "merge", "list" or "ordered"."""
        return self._decoder.engine

    @property
    def list_size(self) -> int | None:
        """The list size or the budget of words in use, or None for the merge engine."""
        return self._decoder.list_size

    @property
    def is_exact(self) -> bool:
        """Whether `log_ratio` is exact, rather than an estimate."""
        return self._decoder.is_exact

    @property
    def threshold(self) -> float | None:
        """The T of the erasure test, or None if `erased` is not returned."""
        return self._decoder.options.threshold

    def call(self, llr_ch: Any, threshold: Any = None) -> Any:
        frames, batch = self._as_frames("llr_ch", llr_ch, self._length)
        return self._decide(Task.DECODE, [frames], batch, threshold)

    def over_hypotheses(self, llr_ch: Any, log_weight: Any, threshold: Any = None) -> Any:
        """Decode frames whose channel is not known, but is one of M hypotheses.

        `llr_ch`, `[..., M, n]`, holds the LLRs under each hypothesis. `log_weight`, `[..., M]`,
        is each one's log prior plus the log-density of what was received if all bits were
        random. `HypothesisDemapper` makes both. A weight of -inf leaves a hypothesis out. A frame
        with none left, or with a weight of NaN or +inf, has no valid decision.

        It returns what a call returns, except `llr_app`. `log_ratio` compares the decision with
        all other codewords under all hypotheses.
        """
        rows, of_rows = self._as_frames("llr_ch", llr_ch, self._length)
        count = hypotheses_in(tuple(of_rows), self._length)
        weights, batch = self._as_frames("log_weight", log_weight, count)
        check_paired("log_weight", "one row of M weights", tuple(batch), tuple(of_rows)[:-1])
        frames = self._by_frame(rows, weights)
        return self._decide(Task.OVER_HYPOTHESES, [frames, weights], batch, threshold)

    def log_posterior(self, llr_ch: Any, bits: Any) -> Array:
        """The exact log P(bits | y) of each frame, `[...]`. It needs the merge engine.

        `bits` is shaped like `b_hat`. In TensorFlow and PyTorch the result has a gradient with
        respect to `llr_ch`, so its negative is a loss for whatever makes the LLRs. Second
        derivatives are not provided. The result is -inf, with a gradient of 0, where a frame has
        no valid decision or rules `bits` out.
        """
        frames, batch = self._as_frames("llr_ch", llr_ch, self._length)
        words = self._paired(batch, *self._as_bits(bits, self._k))
        value, gradient = self._run(Task.LOG_POSTERIOR, frames, words)
        return self._restore(self._with_gradient(value, gradient, frames), batch)

    def candidates(self, llr_ch: Any) -> tuple[Array, Array]:
        """The final list of each frame, most likely word first. It needs a fixed `list_size`, L.

        It returns `bits`, `[..., L, k]`, and `log_ratio`, `[..., L]`: each word's ratio against
        all the others, or -inf in a row that holds no valid word. The ordered engine returns the
        best of the words that it tried, and 256 at most.
        """
        frames, batch = self._as_frames("llr_ch", llr_ch, self._length)
        bits, log_ratio = self._run(Task.CANDIDATES, frames)
        return self._restore(bits, batch), self._restore(log_ratio, batch)

    def _decide(self, task: Task, inputs: list[Array], batch: Batch, threshold: Any) -> Any:
        threshold = self.threshold if threshold is None else threshold
        test = [] if threshold is None else [self._as_threshold(threshold)]
        outputs = tuple(self._restore(x, batch) for x in self._run(task, *inputs, *test))
        return outputs if len(outputs) > 1 else outputs[0]

    def _as_threshold(self, threshold: Any) -> Array:
        return checked_threshold(threshold, self._length, self.precision)

    def _by_frame(self, rows: Array, weights: Array) -> Array:
        """The rows of LLRs as [frames, hypotheses, n]."""
        return rows.reshape((*weights.shape, self._length))

    def _paired(self, batch: Batch, words: Array, their_batch: Batch) -> Array:
        """The words, if there is one for each frame."""
        check_paired("bits", "one word", tuple(their_batch), tuple(batch))
        return words

    def _with_gradient(self, value: Array, gradient: Array, frames: Array) -> Array:
        """`value`, with this `gradient` with respect to `frames` where a framework tracks one."""
        return value
