"""Results sorted into curves, each with a look that tells it from the others in grey."""

import itertools
import math
from typing import NamedTuple

from sionna_gscl.arguments import warn
from sionna_gscl.sim.plots.legends import Legend, Style
from sionna_gscl.sim.plots.text import legend_names, value_names
from sionna_gscl.sim.results.rows import Result

# These colours are told apart with any kind of colour vision.
_COLOURS = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#5E3C99", "#CC79A7", "#56B4E9", "#4D4D4D")
# The sizes make the shapes look equally large.
_SIZES = {"o": 4, "s": 3.6, "D": 3.3, "^": 4.4, "*": 6, "<": 4.4, "P": 4.6, "p": 4.4, ">": 4.4}
_SIZES |= {"X": 4.6, "d": 4.2, "h": 4.4, "H": 4.4}
_SHAPES: list[Style] = [{"marker": marker, "markersize": size} for marker, size in _SIZES.items()]
_FILLS: list[Style] = [{"markerfacecolor": "white"}] + [
    {"markerfacecolor": None, "markerfacecoloralt": "white", "fillstyle": part}
    for part in ("full", "left", "bottom", "right", "top")
]
_PLAIN: Style = {"linewidth": 1, "markeredgewidth": 0.8} | _SHAPES[0] | _FILLS[0]
# With more schemes, the marks that only check a decoder would bury the curves.
_MOST_SCHEMES_WITH_CHECKS = 2
# What `calibrate` gives is one curve, though each of its points has another threshold.
_CALIBRATED = "$T$ set for each point"
_VERDICT = "no threshold"


class Curve(NamedTuple):
    rows: list[Result]
    style: Style
    shows_checks: bool


def measured(row: Result, rate: str) -> tuple[float, tuple[float, float]]:
    """The "tep" or "uep" and its interval. A count of rare errors replaces the plain count."""
    if rate == "uep" and row.uep_rare is not None:
        rate = "uep_rare"
    return getattr(row, rate), getattr(row, f"{rate}_interval")


def sort_into_curves(legend: Legend, rows: list[Result], fixed: str) -> list[Curve]:
    """Make a curve for each scheme and each value of the field `fixed`, and name them."""
    schemes = list(dict.fromkeys(row.configuration for row in rows))
    rows = sorted(rows, key=lambda row: (row.ebno_db, row.threshold))
    name_of = value_names(fixed, {getattr(row, fixed) for row in rows})
    groups = [_by_value([r for r in rows if r.configuration == s], fixed, name_of) for s in schemes]
    values = [x for x in (*name_of.values(), _CALIBRATED, _VERDICT) if any(x in g for g in groups)]

    legend.shared, names = legend_names(schemes)
    if len(values) == 1:
        legend.shared += values
    elif all(len(group) == 1 for group in groups):  # each scheme has a value of its own
        names = [", ".join([name, *group]) for name, group in zip(names, groups, strict=True)]
        groups, values = [{"": group.popitem()[1]} for group in groups], [""]
    by_scheme, by_value = _looks(len(schemes), len(values))
    if len(schemes) == 1 < len(values):
        legend.shared.insert(0 if schemes[0].label else 1, names[0])
    else:
        legend.curves |= {name: _PLAIN | by_scheme[i] for i, name in enumerate(names)}
    if len(values) > 1:
        line: Style = {"linestyle": "-" if len(schemes) == 1 else "none"}
        legend.curves |= {value: _PLAIN | by_value[i] | line for i, value in enumerate(values)}

    curves = [
        Curve(group[value], _PLAIN | look | detail, len(schemes) <= _MOST_SCHEMES_WITH_CHECKS)
        for group, look in zip(groups, by_scheme, strict=True)
        for value, detail in zip(values, by_value, strict=True)
        if value in group
    ]
    for i, curve in enumerate(curves):
        if any(_coincide(curve, later) for later in curves[i + 1 :]):
            curve.style["markersize"] *= 1.6
    return curves


def _by_value(rows: list[Result], fixed: str, name_of: dict[float, str]) -> dict[str, list[Result]]:
    """One scheme's rows under the names of their values."""
    if fixed == "threshold" and not rows[0].configuration.has_ratio:
        return {_VERDICT: rows}
    finite = [row.threshold for row in rows if math.isfinite(row.threshold)]
    is_one_per_point = len({row.ebno_db for row in rows}) == len(rows) > 1
    if fixed == "threshold" and is_one_per_point and len(set(finite)) == len(finite) > 0:
        return {_CALIBRATED: rows}
    groups: dict[str, list[Result]] = {}
    for row in rows:
        groups.setdefault(name_of[getattr(row, fixed)], []).append(row)
    return groups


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
        pairs = [(measured(a, rate)[0], measured(b, rate)[0]) for rate in ("tep", "uep")]
        return a.ebno_db == b.ebno_db and all(math.isclose(*pair, rel_tol=0.1) for pair in pairs)

    drawn = [row for row in below.rows if measured(row, "uep")[0]]
    hidden = [any(is_close(a, b) for a in above.rows) for b in drawn]
    return sum(hidden) > len(hidden) / 2
