"""All that the runs and the searches know of a link."""

from collections.abc import Callable
from typing import NamedTuple

from sionna_gscl import frontend
from sionna_gscl.arguments import flag, warn, whole_number
from sionna_gscl.decoding.backend import Array, Arrays
from sionna_gscl.decoding.options import precision_or_default
from sionna_gscl.sim.link.outputs import outcomes_of
from sionna_gscl.sim.link.seeding import in_precision, seeded
from sionna_gscl.sim.results.counts import Outcomes
from sionna_gscl.sim.results.rows import Configuration, Result

McFun = Callable[..., Arrays]  # a link as its user passes it
_MOST_NUMBERS = 2**26  # of z in one level of splitting, which limits the memory


class Steering(NamedTuple):
    """A link as a function of its randomness. For each frame, `run(b, z)` takes `k` random bits
    and some standard normal numbers. Those come in `parts`, such as the fading and the noise."""

    k: int
    parts: tuple[int, ...]  # their sizes
    run: Callable[[Array, Array], Outcomes]

    @property
    def noise_size(self) -> int:
        return sum(self.parts)

    @property
    def population(self) -> tuple[int, int]:
        """How many moves each chain makes on a level, and how many chains there are. A move
        changes one part, so several parts need longer chains."""
        moves, chains = (10, 2000) if len(self.parts) == 1 else (40, 500)
        return moves, max(1, min(chains, _MOST_NUMBERS // moves // self.noise_size))

    @classmethod
    def of(cls, from_noise: McFun, k: int, noise_size: int, ebno_db: float) -> "Steering":
        """From a function that sends the bits as its payload, and gives `(b_hat, log_ratio)`."""
        return cls(k, (noise_size,), lambda b, z: outcomes_of((b, *from_noise(b, z, ebno_db))))


class Link:
    """A user's function. The other kinds of link derive from it, and override what they know."""

    def __init__(self, mc_fun: McFun, n: int | None, is_exact: bool | None, label: str) -> None:
        self.mc_fun = mc_fun
        self.configuration = self.describe(n, is_exact, label)
        self.precision = precision_or_default(self.configuration.precision or None)

    @property
    def is_built_in(self) -> bool:
        """Whether its LLRs are surely true, and its configuration tells all about it."""
        return False

    @property
    def is_thread_safe(self) -> bool:
        """Whether several of its batches may be drawn at once."""
        return False

    def draw(self, frames: int, ebno_db: float, seed: int) -> Outcomes:
        framework = frontend.load("running")
        with in_precision(self.precision), seeded(seed):
            outputs = framework.call(self.mc_fun, frames, ebno_db)
        return self._outcomes(outputs, framework.to_numpy)

    def steering(self, ebno_db: float) -> Steering:
        """The link on given noise, or an error that says why it cannot be had."""
        raise NotImplementedError

    def stop_for(self, threshold: float) -> float | None:
        """Where its adaptive list stops if given this threshold. None if we know of no stop."""
        return None

    def stopping_at(self, nats: float | None) -> "Link":
        """The same link, with one of the stops that `stop_for` names, or with none."""
        return self

    def guide(self) -> "Link | None":
        """The same frames under a stronger decoder, if its own sees too little of other words."""
        return None

    def without_version(self, saved: Configuration) -> Configuration:
        """A configuration, less whatever tells the versions of this link's decoder apart."""
        return saved

    def contradiction(self, result: Result) -> str:
        causes = []
        if self.configuration.is_exact or not self.is_built_in:
            causes.append("the LLRs are mis-scaled or rest on an estimate of the channel")
        if self.configuration.hypotheses:
            causes.append("the receiver weighs too few hypotheses about the channel")
        if not self.configuration.is_exact:
            causes.append("the decoder's estimate of its ratio is off")
        return (
            f"At {result.ebno_db:g} dB, the decoder's {result.errors:,} errors, erased or not, "
            "contradict the chances that it claims, and so the posterior UEP. "
            f"Most likely {', or '.join(causes)}."
        )

    def review(self, results: list[Result]) -> None:
        """Warn if the counts of a finished run speak against what the link says of its frames."""
        if refuted := next((r for r in results if r.posterior_status == "contradicted"), None):
            warn(self.contradiction(refuted) + " Trust the counted UEP.")

    def _outcomes(self, outputs: Arrays, to_numpy: Callable[[Array], Array]) -> Outcomes:
        return outcomes_of(outputs, to_numpy)

    def describe(self, n: int | None, is_exact: bool | None, label: str) -> Configuration:
        if n is None:
            raise ValueError("Give n, the length of a sent word: the thresholds depend on it.")
        is_exact = False if is_exact is None else flag("is_exact", is_exact)
        return Configuration(label, whole_number("n", n, minimum=1), is_exact)
