"""What every way of decoding tells of itself, and what every engine does."""

from abc import ABC, abstractmethod
from enum import Enum
from typing import Any, ClassVar, Protocol

from sionna_gscl.codes.code import Code

Array = Any  # NumPy's or TensorFlow's, with the frames on the first axis


class Task(Enum):
    """What a user may ask of a decoder."""

    DECODE = "decode"
    OVER_HYPOTHESES = "over_hypotheses"
    LOG_POSTERIOR = "log_posterior"
    CANDIDATES = "candidates"


class Method(ABC):
    """A way to decode one code. Each back end has a table from a method's class to its engine."""

    code: Code
    list_size: int | None
    engine: ClassVar[str]  # the value of the option that asks for it
    tasks: ClassVar[set[Task]]

    @property
    def name(self) -> str:
        """What results files call it."""
        return f"{self.engine} {self.list_size}" if self.list_size else self.engine

    @property
    def candidates(self) -> int:
        """How many words that task returns."""
        return self.list_size or 0

    @property
    @abstractmethod
    def is_exact(self) -> bool:
        """Whether its ratio is exact, rather than an estimate."""

    @property
    def parameters(self) -> dict[str, int]:
        """What else tells its counts from those of another method of that name."""
        return {}

    def early_stages(self) -> list["Method"]:
        """The quicker methods that an adaptive decoder tries first."""
        return []


class Engine(Protocol):
    """A method on one back end. It takes the LLRs of the mother code, [frames, n]."""

    def __call__(self, llr_ch: Array, soft: bool = False) -> tuple[Array, ...]:
        """The information bits, the log-ratios, and if `soft` the code bits' posterior LLRs.

        More may follow, which only the `redo` of a later stage reads.
        """

    def redo(self, llr_ch: Array, is_open: Array, earlier: tuple[Array, ...]) -> tuple[Array, ...]:
        """`earlier`, another engine's outputs, with the open frames decoded by this one."""

    def candidates(self, llr_ch: Array) -> tuple[Array, ...]:
        """The words that it found, [frames, words, k], and the ratio of each; the best first."""
