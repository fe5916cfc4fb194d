"""Results sorted into curves, each with a look that tells it from the others in grey."""

import itertools
import math
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

from sionna_gscl.sim.plots.text import scheme_names
from sionna_gscl.sim.results.rows import Result

Style = dict[str, Any]
# A line for each text. An empty style makes it part of the legend's title.
Legend = dict[str, Style]

# Told apart with any kind of colour vision.
_COLOURS = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#5E3C99", "#56B4E9", "#CC79A7", "#4D4D4D")
# The sizes make the shapes look equally large. The triangle that points down is for upper bounds.
_MARKERS = {"o": 4, "s": 3.6, "D": 3.3, "^": 4.4, "*": 6, "P": 4.6, "p": 4.4, "<": 4.4}
_MARKERS |= {">": 4.4, "X": 4.6, "d": 4.2, "h": 4.4, "H": 4.4}
_FILLS: tuple[Style, ...] = (
    {"markerfacecolor": "white"},
    {"markerfacecolor": None},
    *(
        {"markerfacecolor": None, "markerfacecoloralt": "white", "fillstyle": half}
        for half in ("left", "bottom", "right", "top")
    ),
)
# With more schemes, the marks that only check a decoder would bury the curves.
_MOST_SCHEMES_WITH_CHECKS = 2


class Curve(NamedTuple):
    rows: list[Result]
    style: Style
    shows_checks: bool


def sort_into_curves(
    rows: list[Result], fixed: str, name_of: Callable[[float], str]
) -> tuple[list[Curve], Legend]:
    """A curve for each scheme and each value of the field `fixed`, which `name_of` typesets.

    Colour and marker follow the scheme, and the marker's fill the value. With one scheme they
    are free to follow the value.
    """
    schemes = list(dict.fromkeys(row.configuration for row in rows))
    values = sorted({getattr(row, fixed) for row in rows})
    by_scheme: list[Style]
    if len(schemes) == 1 and len(values) > 1:
        by_scheme, by_value = [{}], _looks(len(values))
        samples = by_value
    elif len(values) == 1:
        by_scheme, by_value, samples = _looks(len(schemes)), [{}], [{}]
    else:
        by_scheme, by_value = _looks(len(schemes)), _repeat(_FILLS, len(values))
        dot = _looks(1)[0] | {"color": "black", "linestyle": "none"}
        samples = [dot | fill for fill in by_value]

    curves: list[Curve] = []
    shows_checks = len(schemes) <= _MOST_SCHEMES_WITH_CHECKS
    ordered = sorted(rows, key=lambda row: (row.ebno_db, row.threshold))
    for scheme, look in zip(schemes, by_scheme, strict=True):
        own = [row for row in ordered if row.configuration == scheme]
        for value, detail in zip(values, by_value, strict=True):
            if points := [row for row in own if getattr(row, fixed) == value]:
                curves.append(Curve(points, look | detail, shows_checks))
    for i, curve in enumerate(curves):
        if any(_coincide(curve, later) for later in curves[i + 1 :]):
            curve.style.update(linewidth=2, markersize=1.6 * curve.style["markersize"])
    names = [*scheme_names(schemes), *map(name_of, values)]
    return curves, dict(zip(names, by_scheme + samples, strict=True))


def _looks(count: int) -> list[Style]:
    line = {"linewidth": 1, "markeredgewidth": 0.8} | _FILLS[0]
    return [
        line | {"color": colour, "marker": marker, "markersize": _MARKERS[marker]}
        for colour, marker in zip(itertools.cycle(_COLOURS), _repeat(tuple(_MARKERS), count))
    ]


def _repeat(choices: tuple[Any, ...], count: int) -> list[Any]:
    if count > len(choices):
        warnings.warn(
            "Some curves look alike, as there are too many. Plot fewer schemes, thresholds or "
            "Eb/N0 points, or try the other kind of figure.",
            stacklevel=2,
        )
    return list(itertools.islice(itertools.cycle(choices), count))


def _coincide(below: Curve, above: Curve) -> bool:
    """Whether one curve would hide most of the other's points."""

    def is_close(a: Result, b: Result) -> bool:
        pairs = (a.tep, b.tep), (a.uep, b.uep)
        return a.ebno_db == b.ebno_db and all(math.isclose(*pair, rel_tol=0.1) for pair in pairs)

    hidden = [any(is_close(a, b) for a in above.rows) for b in below.rows if b.undetected]
    return sum(hidden) > len(hidden) / 2
