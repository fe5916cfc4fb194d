"""The built-in link: a code, a channel and the decoder."""

import functools
import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sionna_gscl import frontend
from sionna_gscl.codes.code import Code
from sionna_gscl.codes.polar import code_of_sionna_arguments
from sionna_gscl.decoding.backend import Array, NumpyBackend
from sionna_gscl.decoding.fading import Fading
from sionna_gscl.decoding.inputs import checked_code
from sionna_gscl.decoding.options import (
    EngineKeywords,
    Options,
    Unpack,
    check_keywords,
    documents,
)
from sionna_gscl.sim.link.chain import Chain, Channel
from sionna_gscl.sim.link.channels import channel_of
from sionna_gscl.sim.link.devices import uses_gpu
from sionna_gscl.sim.link.host import HostLink
from sionna_gscl.sim.link.interface import Link, Steering
from sionna_gscl.sim.link.outputs import outcomes_of
from sionna_gscl.sim.link.steered import SteeredLink
from sionna_gscl.sim.results.counts import Outcomes
from sionna_gscl.sim.results.fingerprints import fingerprints
from sionna_gscl.sim.results.rows import Configuration

_LONGEST_LIST_GUIDED, _LIST_OF_A_GUIDE = 4, 16


@documents(EngineKeywords)
class CodeLink:
    """A link for `simulate` and the searches: random bits, a code, a channel and its decoder.

    Eb is the energy for each payload bit. `link(batch_size, ebno_db)` returns the tensors
    `(b, b_hat, log_ratio, is_ml_error)`: the payload as sent and as decoded, the decoder's
    ratio, and whether the decision is a codeword that is more likely than the one sent. With an
    unknown gain, the last is left out. Sionna's `sim_ber` takes the link as it is.

    {defaults}

    Parameters
    ----------
    code : Code
    list_size, precision, **options
        As for `GSCLDecoder`.
    channel : str or Fading
        "awgn" is BPSK with Gaussian noise. On "rayleigh", each bit also fades by a gain of mean
        power 1 that the receiver knows. "hard" keeps only the signs after AWGN. "phase" and
        "block-rayleigh" send QPSK, with one phase or one Rayleigh gain a frame that the receiver
        does not know. A `Fading` is received as by `GSCLReceiver`. There Eb is for one antenna
        and a gain of 1, and includes the pilots.
    gains : int or None
        On "rayleigh", how many independent gains a word sees, each in a stretch of its own: bit j
        sees gain `j * gains // n`. None means one for each bit.
    pilots : int or None
        With an unknown gain, the number of pilot symbols in a frame; None means 4. Their energy
        counts in Eb.
    hypotheses : int or None
        With an unknown gain, how many values of it the receiver weighs; None means 32. With 1, it
        trusts the pilots' estimate. No finite number makes the ratio exact.
    device : "auto", "cpu" or "gpu"
        A GPU runs the XLA engines. The CPU runs NumPy and the CPU kernels, and imports no
        framework. "auto" takes a GPU if TensorFlow sees one.

    Examples
    --------
    >>> from sionna_gscl import polar_code, sim
    >>> link = sim.CodeLink(polar_code([0, 1, 2, 4], 8), channel="rayleigh")
    >>> sim.simulate(link, 6, max_frames=1000, progress=False)[0].tep < 0.1
    True
    """

    def __init__(
        self,
        code: Code,
        list_size: int | None = None,
        *,
        precision: str | None = None,
        channel: str | Fading = "awgn",
        gains: int | None = None,
        pilots: int | None = None,
        hypotheses: int | None = None,
        device: str = "auto",
        **options: Unpack[EngineKeywords],
    ) -> None:
        check_keywords(self, options, EngineKeywords)
        given = Options(list_size=list_size, precision=precision, return_log_ratio=True, **options)
        through = channel_of(
            channel, checked_code(code).n, gains=gains, pilots=pilots, hypotheses=hypotheses
        )
        self._chain = chain = Chain(code, through, given)
        if code.k < 1 or code.n_polar < 2:
            raise ValueError("A link needs at least one payload bit, and n of at least 2.")
        self._host, self._uses_gpu = HostLink(chain), uses_gpu(device)
        self._made_of = _arguments(given, channel, device) | through.arguments
        # So that a copy does not warn about max_work again.
        self._made_of |= {"engine": chain.decoder.engine, "list_size": chain.decoder.list_size}

    def __call__(self, batch_size: int, ebno_db: Array) -> tuple[Array, ...]:
        return self._on_tensors(batch_size, ebno_db)

    def __reduce__(self) -> tuple[object, ...]:
        """Each worker builds the link anew, and picks the back end for its own machine."""
        return _rebuild, (type(self), self._chain.code, self._made_of), self._subclass_state()

    @functools.cached_property  # unlike a property, it lets a subclass assign to the name
    def code(self) -> Code:
        """The code that is sent."""
        return self._chain.code

    @functools.cached_property
    def channel(self) -> Channel:
        """The channel, whose `name` is the argument that was given."""
        return self._chain.channel

    @functools.cached_property
    def noise_size(self) -> int:
        """How many standard normal numbers `from_noise` takes for each frame."""
        return self._chain.noise_size

    def from_noise(self, b: Array, z: Array, ebno_db: float) -> tuple[Array, ...]:
        """`(b_hat, log_ratio)` for the payloads `b`, [frames, k], when all noise and fading come
        from the standard normal numbers `z`, [frames, noise_size]. It runs on the CPU."""
        if type(self).__call__ is not CodeLink.__call__:
            raise TypeError("This subclass has its own __call__, so it needs its own from_noise.")
        words, z = self._chain.code.encode(b), np.array(z, self._chain.dtype)
        size = self._chain.noise_size
        if words.ndim != 2 or z.shape != (len(words), size):
            raise ValueError(
                f"z must hold {size} numbers for each row of b, but their shapes are "
                f"{z.shape} and {np.shape(b)}."
            )
        return tuple(self._chain.decide(NumpyBackend(), self._host.run, words, float(ebno_db), z))

    def stopping_at(self, nats: float | None) -> "CodeLink":
        """The same link with another `stop_ratio`. A seed gives both the same frames."""
        return self.with_arguments(stop_ratio=nats)

    def as_chain(self) -> Chain:
        return self._chain

    def on_host(self) -> HostLink | None:
        """The link without a framework, unless a GPU runs it or a subclass has changed it."""
        is_unchanged = type(self).__call__ is CodeLink.__call__
        return self._host if is_unchanged and not self._uses_gpu else None

    def configuration(self, label: str) -> Configuration:
        """What identifies this link in results and their files."""
        decoder, channel, code = self._chain.decoder, self._chain.channel, self._chain.code
        own = {name: value for name, value in channel.parameters.items() if value is not None}
        columns: dict[str, Any] = {name: own.pop(name, None) for name in ("pilots", "hypotheses")}
        return Configuration(
            label,
            code.n,
            decoder.is_exact and channel.is_exact,
            code.k,
            decoder=decoder.name,
            precision=decoder.options.precision,
            channel=channel.name,
            stop_ratio=decoder.options.stop_ratio,
            parameters=decoder.parameters | own,
            **fingerprints(code) | columns,
        )

    def with_arguments(self, **changes: object) -> "CodeLink":
        link = _rebuild(type(self), self._chain.code, self._made_of | changes)
        vars(link).update(self._subclass_state())
        return link

    def _subclass_state(self) -> dict[str, object]:
        ours = {"_chain", "_host", "_made_of", "_uses_gpu", "_on_tensors"}
        items = vars(self).items()
        return {name: x for name, x in items if name not in ours and x is not self._chain.channel}

    @functools.cached_property
    def _on_tensors(self) -> Callable[[int, Array], tuple[Array, ...]]:
        link = frontend.load("link")
        if frontend.installed() == "torch":
            return link.TensorLink(self._host, self._chain.dtype)
        return link.SionnaLink(self._chain, cpu_only=not self._uses_gpu)


def _arguments(options: Options, channel: object, device: str) -> dict[str, Any]:
    names = ("list_size", "precision", *EngineKeywords.__annotations__)
    return {name: getattr(options, name) for name in names} | {"channel": channel, "device": device}


def _rebuild(kind: type[CodeLink], code: Code, *stored: Any) -> CodeLink:
    """Pickles call this by name. Version 0.2 stored the options, the channel and the device."""
    arguments = stored[0] if len(stored) == 1 else _arguments(*stored)
    link = object.__new__(kind)
    CodeLink.__init__(link, code, **arguments)
    return link


@documents(EngineKeywords)
class AwgnLink(CodeLink):
    """A `CodeLink` whose code is given as it is to `PolarGSCLDecoder`.

    {defaults}

    >>> AwgnLink([0, 1, 2, 4], 8).code.k
    4
    """

    def __init__(
        self,
        frozen_pos: ArrayLike,
        n: int,
        list_size: int | None = None,
        crc_degree: str | None = None,
        precision: str | None = None,
        *,
        precoder: ArrayLike | None = None,
        channel: str = "awgn",
        device: str = "auto",
        **options: Unpack[EngineKeywords],
    ) -> None:
        code = code_of_sionna_arguments(frozen_pos, n, crc_degree, precoder)
        super().__init__(
            code, list_size, precision=precision, channel=channel, device=device, **options
        )


class BuiltInLink(SteeredLink):
    """A `CodeLink`. A subclass with a `__call__` of its own is run as any function is."""

    mc_fun: CodeLink

    @property
    def _chain(self) -> Chain:
        return self.mc_fun.as_chain()

    @property
    def is_built_in(self) -> bool:
        return type(self.mc_fun) in (CodeLink, AwgnLink)  # a subclass may differ in any way

    @property
    def is_thread_safe(self) -> bool:
        return self.is_built_in and self.mc_fun.on_host() is not None

    def draw(self, frames: int, ebno_db: float, seed: int) -> Outcomes:
        if host := self.mc_fun.on_host():
            return outcomes_of(host(frames, ebno_db, seed))
        return super().draw(frames, ebno_db, seed)

    def steering(self, ebno_db: float) -> Steering:
        link, chain = self.mc_fun, self._chain
        if type(link).__call__ is not CodeLink.__call__:
            return super().steering(ebno_db)
        if chain.channel.has_ties:
            raise ValueError(
                f"Rare errors cannot be counted on the channel {chain.channel.name!r}: there, many "
                "frames share one ratio, so a small move of the noise shows no way towards errors. "
                "Count plain frames, or use an exact decoder and its posterior UEP."
            )
        return Steering.of(link.from_noise, chain.code.k, link.noise_size, ebno_db)

    def stop_for(self, threshold: float) -> float | None:
        return self._chain.decoder.stop_for(threshold)

    def stopping_at(self, nats: float | None) -> Link:
        if nats == self.configuration.stop_ratio:
            return self
        return BuiltInLink(self.mc_fun.stopping_at(nats), None, None, self.configuration.label)

    def guide(self) -> Link | None:
        chain = self._chain
        if not chain.code.crc or (chain.decoder.list_size or math.inf) > _LONGEST_LIST_GUIDED:
            return None
        longer = self.mc_fun.with_arguments(list_size=_LIST_OF_A_GUIDE, stop_ratio=None)
        return BuiltInLink(longer, None, None, "")

    def without_version(self, saved: Configuration) -> Configuration:
        names = self._chain.channel.parameters
        of_channel = {name: value for name, value in saved.parameters.items() if name in names}
        # Version 0.2 left this word out, and its adaptive lists had other stages.
        decoder = saved.decoder.removeprefix("adaptive ")
        return replace(saved, decoder=decoder, parameters=of_channel)

    def describe(self, n: int | None, is_exact: bool | None, label: str) -> Configuration:
        known = self.mc_fun.configuration(label)
        if n not in (None, known.n) or is_exact not in (None, known.is_exact):
            raise ValueError("The built-in link knows its own n and is_exact; leave them out.")
        return known
