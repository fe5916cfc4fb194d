"""Figures of results, fit for a paper."""

from collections.abc import Iterable
from os import PathLike

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sionna_gscl.arguments import arg, choice, flag, real_number
from sionna_gscl.sim.plots.bounds import draw_bounds
from sionna_gscl.sim.plots.kinds import draw_against_ebno, draw_tradeoff
from sionna_gscl.sim.plots.marks import draw_target
from sionna_gscl.sim.plots.page import Size, page
from sionna_gscl.sim.plots.text import set_text
from sionna_gscl.sim.results.rows import Result, longest

_KINDS = {"ebno": draw_against_ebno, "tradeoff": draw_tradeoff}
_HIGHEST = 1.4  # an axis of probabilities ends just above 1


def plot_results(
    results: Iterable[Result],
    title: str = "",
    *,
    kind: str = "ebno",
    bounds: bool = False,
    target_uep: float | None = None,
    size: Size | None = None,
    ax: Axes | None = None,
) -> Figure:
    """Draw results, and return the figure. Its `savefig` embeds TrueType fonts.

    Bars are 95% intervals. Where no error was counted, an arrow hangs from the interval's upper
    end. Of two results for one point, the one with more frames is drawn.

    Parameters
    ----------
    results : iterable of Result
        From `simulate`, `calibrate` or `read_results`.
    title : str
        A title above the axes. What stands between dollar signs is typeset.
    kind : "ebno" or "tradeoff"
        TEP and UEP against Eb/N0, with curves for each scheme and threshold; or UEP against TEP,
        with a curve for each scheme and Eb/N0.
    bounds : bool
        Add `converse_bound` and `rcu_bound` for the built-in link's results on the AWGN channel.
    target_uep : float, optional
        Draw a horizontal line at this UEP.
    size : float or (float, float), optional
        The width, or the width and height, in inches. The default width is 3.5.
    ax : matplotlib.axes.Axes, optional
        Draw into these axes, in the caller's style, and not into a new figure.

    Examples
    --------
    >>> from sionna_gscl import pac_code, sim
    >>> link = sim.CodeLink(pac_code(k=16, n=32))
    >>> results = sim.simulate(link, [2, 3], [0.1], max_frames=1000, progress=False)
    >>> figure = sim.plot_results(results, target_uep=1e-3)
    >>> figure.axes[0].get_ylabel()
    'Error probability'
    """
    draw, bounds = _KINDS[choice("kind", kind, list(_KINDS))], flag("bounds", bounds)
    if isinstance(results, str | PathLike):
        raise TypeError("plot_results takes results, not a file's name; pass read_results(path).")
    if target_uep is not None and not 0 < (target_uep := real_number("target_uep", target_uep)) < 1:
        raise ValueError(
            f"{arg('target_uep')} must lie between 0 and 1, such as 1e-5; got {target_uep:g}."
        )
    if not (rows := longest(results)):
        raise ValueError("There are no results to plot; run a simulation first.")

    with page(size, ax) as (figure, axes, legend):
        if target_uep:  # first, so that the bounds run down past it
            axes.update_datalim([(0, target_uep)], updatex=False)
        draw(axes, legend, rows)
        if bounds:
            draw_bounds(axes, legend, rows, kind)
        axes.set_ylim(top=min(axes.get_ylim()[1], _HIGHEST), auto=None)
        if kind == "tradeoff":
            axes.set_xlim(right=min(axes.get_xlim()[1], _HIGHEST), auto=None)
        if target_uep:
            draw_target(axes, target_uep)
        if title:
            set_text(axes.set_title("", wrap="$" not in title), title)
    return figure
