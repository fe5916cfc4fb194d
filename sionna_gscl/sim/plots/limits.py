"""Which results the bounds apply to, and how the bounds look."""

import warnings

from matplotlib.axes import Axes

from sionna_gscl.sim.bounds.point import Point
from sionna_gscl.sim.plots.curves import Legend, Style
from sionna_gscl.sim.results.rows import Result

# Axes are not stretched to show a bound below this.
SMALLEST = 1e-15
CONVERSE: Style = {"color": "0.62", "linewidth": 2, "solid_capstyle": "butt", "zorder": 1.7}
RANDOM_CODING: Style = {"color": "0.15", "linewidth": 0.9, "linestyle": "-.", "zorder": 1.8}


def bounded_points(rows: list[Result]) -> dict[tuple[int, int], list[float]]:
    """The Eb/N0 points for each (n, k) that has bounds. The other results get a warning."""
    points: dict[tuple[int, int], set[float]] = {}
    reasons = {}
    for row in rows:
        scheme = row.configuration
        try:
            if scheme.channel != "awgn":
                raise ValueError("They hold only for the built-in link on the AWGN channel.")
            n, k, _ = Point.checked(scheme.n, scheme.k, row.ebno_db)
            points.setdefault((n, k), set()).add(row.ebno_db)
        except ValueError as error:
            reasons[scheme.name] = error
    for name, reason in reasons.items():
        warnings.warn(f'Bounds are left out for "{name}". {reason}', stacklevel=2)
    return {size: sorted(ebno_dbs) for size, ebno_dbs in points.items()}


def bounds_legend(rows: list[Result]) -> Legend:
    is_mixed = any(row.configuration.channel != "awgn" for row in rows)
    note = "(AWGN, approx.)" if is_mixed else "(approx.)"
    return {f"TEP converse {note}": CONVERSE, f"random coding {note}": RANDOM_CODING}


def name_bound(axes: Axes, name: str, x: float, y: float, side: int, rotation: int = 0) -> None:
    """Write which of several bounds this is, to its left (-1) or right (1)."""
    axes.annotate(
        name,
        (x, y),
        (2 * side, 0),
        textcoords="offset points",
        rotation=rotation,
        ha="left" if side > 0 else "right",
        va="bottom",
        color="0.2",
        fontsize="x-small",
        bbox={"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 0.3},
        in_layout=False,
        zorder=1.85,  # under the results
    )
