"""What the options' values may look like."""

import itertools
from argparse import Action, ArgumentError, ArgumentParser, Namespace
from decimal import Decimal
from typing import Any

_MAX_RANGE = 1000


class Numbers(Action):
    """One list from numbers and START:STEP:END ranges, parted by spaces or commas."""

    def __call__(
        self, parser: ArgumentParser, options: Namespace, words: Any, flag: str | None = None
    ) -> None:
        items = " ".join(words).replace(",", " ").split()
        setattr(options, self.dest, list(itertools.chain(*map(self._expanded, items))))

    def _expanded(self, item: str) -> list[float]:
        try:
            if ":" not in item:
                return [float(item)]
            # In decimal, so that 0:0.05:0.2 holds the very 0.15 that a saved row has.
            start, step, end = map(Decimal, item.split(":"))
            steps = 0 if start == end else int((end - start) / step)
        except (ValueError, ArithmeticError):
            raise ArgumentError(
                self, f"{item!r} is neither a number nor a range START:STEP:END, such as 0:0.5:4"
            ) from None
        if steps < 1 and start != end:
            raise ArgumentError(self, f"{item} takes no step; the order is START:STEP:END")
        if steps >= _MAX_RANGE:
            raise ArgumentError(self, f"{item} has over {_MAX_RANGE} values; take longer steps")
        return [float(start + i * step) if i else float(start) for i in range(steps + 1)]


def count(text: str) -> int:
    """An integer, which may be written like 1e6."""
    if not float(text).is_integer():
        raise ValueError(text)
    return int(float(text))


def given(options: Namespace, *names: str) -> dict[str, Any]:
    """Leave out the options that were not given, so that each default is stated once."""
    return {name: value for name in names if (value := getattr(options, name)) is not None}
