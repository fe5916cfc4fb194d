"""A user's unchanged link as a function of given numbers, with which we answer its draws."""

import functools
import math
import pickle
from collections.abc import Callable
from itertools import groupby
from typing import NamedTuple

import numpy as np

from sionna_gscl import frontend
from sionna_gscl.decoding.backend import Array, Arrays
from sionna_gscl.sim.link.interface import Link, Steering
from sionna_gscl.sim.link.outputs import outcomes_of
from sionna_gscl.sim.link.seeding import in_precision, seeded
from sionna_gscl.sim.results.counts import Outcomes

_PROBED_FRAMES, _CHECKED_FRAMES = 16, 1000
_BITS = 62  # of which an integer with more than two values is made
_CALL_NUMBERS = 2**20  # a call with more random numbers than this is slower for each frame
_REMEDY = "Or write the link as a sim.NoiseLink, which is given its noise; or leave out rare."
_FOREIGN = (
    "Rare errors cannot be counted on this link, since it draws randomness that we cannot steer, "
    "as from NumPy's or the framework's own generator. Draw with Sionna's blocks, or with normal "
    f"and uniform draws from config.tf_rng or config.torch_rng(). {_REMEDY}"
)
_SHARED = (
    "Rare errors cannot be counted on this link, since its frames are not independent and alike: "
    "{}. Draw all randomness for each frame, with batch_size in the shape. Give a Scrambler or a "
    f"RandomInterleaver keep_state=True and keep_batch_constant=True. {_REMEDY}"
)
_CHANGING = _SHARED.format("what it draws changes from call to call")


class SteeredLink(Link):
    """A link that takes its randomness from Sionna's generator."""

    _last: tuple[float, Steering] | None = None

    def steering(self, ebno_db: float) -> Steering:
        if self._last is None or self._last[0] != ebno_db:
            self._last = ebno_db, _Answered(self, ebno_db).steering
        return self._last[1]


class _Draw(NamedTuple):
    """One call of the generator, for one frame."""

    shape: tuple[int, ...]
    axis: int  # which grows with the frames
    span: int  # how many integers it chooses from, or 0 for real numbers

    @property
    def size(self) -> int:
        """How many real numbers it takes, or for integers how many bits."""
        return math.prod(self.shape) * (1 if self.span <= 2 else _BITS)

    def filled(self, columns: Array) -> Array:
        """What it returns for a batch, from [frames, size] numbers or bits."""
        if self.span:
            bits = columns.reshape(len(columns), math.prod(self.shape), -1)
            columns = bits @ (1 << np.arange(bits.shape[2])) % min(self.span, 2**_BITS)
        values = np.moveaxis(columns.reshape(-1, *self.shape), 0, self.axis)
        return values.reshape(_scaled(self.shape, self.axis, len(columns)))


class _Answered:
    """Finds out what a link draws at one Eb/N0, and checks that nothing else sways its frames."""

    def __init__(self, link: Link, ebno_db: float) -> None:
        self._link, self._ebno_db, self._rng = link, ebno_db, np.random.default_rng(0)
        self._running = frontend.load("running")
        with in_precision(link.precision), seeded(0):
            self._probe(_PROBED_FRAMES)  # a first call may build blocks, and draw for that
            before = self._states()
            self._draws, self._words = self._layout()
            if self._states() != before:
                raise ValueError(_FOREIGN)
        real = [draw for draw in self._draws if not draw.span]
        k, size = sum(draw.size for draw in self._draws if draw.span), sum(x.size for x in real)
        if not size:
            raise ValueError(_FOREIGN)
        # Draws of one shape in a row belong together, as the two parts of complex noise do.
        parts = tuple(sum(draw.size for draw in same) for _, same in groupby(real))
        self.steering = Steering(k, parts, self._outcomes)
        chains = self.steering.population[1]
        self._frames = math.ceil(chains / math.ceil(chains * size / _CALL_NUMBERS))
        self._check_repeatable()

    def _layout(self) -> tuple[list[_Draw], int]:
        """The draws, and how many words the link decodes for each frame that it is asked for."""
        (few, words), (more, more_words) = map(self._probe, (_PROBED_FRAMES, 2 * _PROBED_FRAMES))
        if [span for _, span in few] != [span for _, span in more]:
            raise ValueError(_CHANGING)
        if words % _PROBED_FRAMES or more_words != 2 * words:
            raise ValueError(_SHARED.format("the number of its words is no multiple of batch_size"))
        draws = []
        for (shape, span), (larger, _) in zip(few, more, strict=True):
            axis = next((i for i in range(len(shape)) if larger == _scaled(shape, i, 2)), None)
            if axis is None or shape[axis] % _PROBED_FRAMES:
                raise ValueError(_SHARED.format(f"a batch shares a draw of shape {list(shape)}"))
            draws.append(_Draw(_scaled(shape, axis, 1 / _PROBED_FRAMES), axis, span))
        # Of several words, as of several users, a frame follows one. A last draw of ours picks it.
        words //= _PROBED_FRAMES
        return [*draws, _Draw((1,), 0, words)], words

    def _probe(self, frames: int) -> tuple[list[tuple[tuple[int, ...], int]], int]:
        asked = []

        def answer(shape: tuple[int, ...], span: int) -> Array:
            asked.append((shape, span))
            return np.zeros(shape, int) if span else self._rng.normal(size=shape)

        with self._running.answered(answer):
            outputs = self._running.call(self._link.mc_fun, frames, self._ebno_db)
        return asked, len(outcomes_of(outputs, self._running.to_numpy).is_wrong)

    def _states(self) -> bytes:
        config, of_numpy = frontend.sionna_config(), np.random.get_state()  # noqa: NPY002
        plain = config.np_rng.bit_generator.state, config.py_rng.getstate(), of_numpy
        return pickle.dumps([plain, self._running.states()])

    def _check_repeatable(self) -> None:
        """Decode frames again: as they were, and then in other places among noisier ones."""
        b, z = self._example()
        first = self._run(self._call, b, z)
        if not _agree(first, self._run(self._call, b, z)):
            raise ValueError(_FOREIGN)
        z[1::2] *= 2
        if not _agree(first[::2], self._run(self._call, b[::-1], z[::-1])[::-2]):
            raise ValueError(_SHARED.format("a frame depends on its place or on the other frames"))

    def _example(self) -> tuple[Array, Array]:
        k, size = self.steering.k, self.steering.noise_size
        frames = min(_CHECKED_FRAMES, 4 * self._frames) // 2 * 2 - 1  # odd, for the reversal
        b = self._rng.integers(0, 2, (frames, k), np.uint8)
        return b, self._rng.standard_normal((frames, size), np.float32)

    @functools.cached_property
    def _fastest(self) -> Callable[[Arrays], Arrays]:
        """The link as a graph, if it can be one and then decodes as before."""
        b, z = self._example()
        with in_precision(self._link.precision):
            graph, draws = self._running.compiled(self._call, self._numbers(b, z, 0)[:-1])
        if draws:
            raise ValueError(_FOREIGN)
        is_same = graph and _agree(self._run(graph, b, z), self._run(self._call, b, z))
        return graph if is_same else self._call

    def _outcomes(self, b: Array, z: Array) -> Outcomes:
        log_ratio, is_wrong = self._run(self._fastest, b, z).T
        return Outcomes(log_ratio, is_wrong > 0, None)

    def _run(self, call: Callable[[Arrays], Arrays], b: Array, z: Array) -> Array:
        """A row for each frame: its ratio, and whether it is wrong."""
        found = []
        for start in range(0, len(b), self._frames):
            *numbers, word = self._numbers(b, z, start)
            with in_precision(self._link.precision):
                rows = np.column_stack(outcomes_of(call(numbers), self._running.to_numpy)[:2])
            found.append(rows[np.arange(self._frames) * self._words + word])
        return np.concatenate(found)[: len(b)]

    def _numbers(self, b: Array, z: Array, start: int) -> list[Array]:
        """The answers for one call. All calls have one size, so the last may repeat frames."""
        rows = np.arange(start, start + self._frames) % len(b)
        left, numbers = {True: b[rows], False: z[rows]}, []
        for draw in self._draws:
            columns, left[draw.span > 0] = np.hsplit(left[draw.span > 0], [draw.size])
            numbers.append(draw.filled(columns))
        return numbers

    def _call(self, numbers: Arrays) -> Arrays:
        waiting = list(zip(numbers, self._draws, strict=False))

        def answer(shape: tuple[int, ...] | None, span: int) -> Array:
            if waiting and span == waiting[0][1].span and shape in (None, waiting[0][0].shape):
                return waiting.pop(0)[0]
            raise ValueError(_CHANGING)

        with self._running.answered(answer):
            outputs = self._running.call(self._link.mc_fun, self._frames, self._ebno_db)
        if waiting:
            raise ValueError(_CHANGING)
        return outputs


def _scaled(shape: tuple[int, ...], axis: int, factor: float) -> tuple[int, ...]:
    return (*shape[:axis], round(shape[axis] * factor), *shape[axis + 1 :])


def _agree(one: Array, other: Array) -> bool:
    is_close = np.all(np.isclose(one, other, rtol=1e-3, atol=1e-2, equal_nan=True), 1)
    return np.sum(~is_close) <= 1  # rounding may tip a rare decision
