"""Results sorted into curves, each with a look that tells it from the others in grey."""

import itertools
import math
from typing import NamedTuple

from sionna_gscl.arguments import warn
from sionna_gscl.sim.plots.legends import Legend, Style
from sionna_gscl.sim.plots.text import scheme_names, value_name
from sionna_gscl.sim.results.rows import Result

# These colours are told apart with any kind of colour vision.
_COLOURS = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#5E3C99", "#56B4E9", "#CC79A7", "#4D4D4D")
# The sizes make the shapes look equally large.
_SIZES = {"o": 4, "s": 3.6, "D": 3.3, "^": 4.4, "*": 6, "P": 4.6, "p": 4.4, "<": 4.4, ">": 4.4}
_SIZES |= {"X": 4.6, "d": 4.2, "h": 4.4, "H": 4.4}
_SHAPES: list[Style] = [{"marker": marker, "markersize": size} for marker, size in _SIZES.items()]
_FILLS: list[Style] = [{"markerfacecolor": "white"}] + [
    {"markerfacecolor": None, "markerfacecoloralt": "white", "fillstyle": part}
    for part in ("full", "left", "bottom", "right", "top")
]
_PLAIN: Style = {"linewidth": 1, "markeredgewidth": 0.8} | _SHAPES[0] | _FILLS[0]
# With more schemes, the marks that only check a decoder would bury the curves.
_MOST_SCHEMES_WITH_CHECKS = 2


class Curve(NamedTuple):
    rows: list[Result]
    style: Style
    shows_checks: bool


def sort_into_curves(legend: Legend, rows: list[Result], fixed: str) -> list[Curve]:
    """Make a curve for each scheme and each value of the field `fixed`, and name them."""
    schemes = list(dict.fromkeys(row.configuration for row in rows))
    values = sorted({getattr(row, fixed) for row in rows})
    by_scheme, by_value = _looks(len(schemes), len(values))
    legend.curves |= zip(scheme_names(schemes), (_PLAIN | x for x in by_scheme), strict=True)
    if len(values) == 1:
        legend.shared.append(value_name(fixed, values[0]))
    else:
        legend.curves |= {value_name(fixed, x): _PLAIN | by_value[i] for i, x in enumerate(values)}

    curves = []
    shows_checks = len(schemes) <= _MOST_SCHEMES_WITH_CHECKS
    rows = sorted(rows, key=lambda row: (row.ebno_db, row.threshold))
    for scheme, look in zip(schemes, by_scheme, strict=True):
        for value, detail in zip(values, by_value, strict=True):
            if own := [r for r in rows if r.configuration == scheme and getattr(r, fixed) == value]:
                curves.append(Curve(own, _PLAIN | look | detail, shows_checks))
    for i, curve in enumerate(curves):
        if any(_coincide(curve, later) for later in curves[i + 1 :]):
            curve.style["markersize"] *= 1.6
    return curves


def _looks(schemes: int, values: int) -> tuple[list[Style], list[Style]]:
    """Whichever are more get the markers' shapes, and the others their fills."""
    if max(schemes, values) > len(_SHAPES) or min(schemes, values) > len(_FILLS):
        warn("Some curves look alike, as there are too many. Plot fewer, or try the other kind.")
    first, second = (_SHAPES, _FILLS) if schemes >= values else (_FILLS, _SHAPES)
    by_scheme = [dict(first[i % len(first)]) for i in range(schemes)]
    by_value = [dict(second[i % len(second)]) for i in range(values)]
    coloured = by_value if schemes == 1 < values else by_scheme
    for look, colour in zip(coloured, itertools.cycle(_COLOURS)):
        look["color"] = colour
    return by_scheme, by_value


def _coincide(below: Curve, above: Curve) -> bool:
    """Whether one curve would hide most of the other's points."""

    def is_close(a: Result, b: Result) -> bool:
        pairs = (a.tep, b.tep), (a.uep, b.uep)
        return a.ebno_db == b.ebno_db and all(math.isclose(*pair, rel_tol=0.1) for pair in pairs)

    hidden = [any(is_close(a, b) for a in above.rows) for b in below.rows if b.undetected]
    return sum(hidden) > len(hidden) / 2
