"""Where the legend goes."""

import textwrap
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from sionna_gscl.sim.plots.curves import Legend, Style
from sionna_gscl.sim.plots.text import set_text

_WIDE_INCHES = 6
_LEAST_AXES_INCHES = 1
_LETTERS_PER_INCH = 14
_SPACING = {"labelspacing": 0.25, "columnspacing": 1, "handletextpad": 0.5, "handlelength": 2.2}


def legend_outside(figure: Figure, legend: Legend, may_grow: bool) -> None:
    """Beside the axes of a wide figure, or else below them in as many columns as fit."""
    width, height = figure.get_size_inches()
    letters = int(_LETTERS_PER_INCH * width)
    legend = {t if "$" in t else textwrap.fill(t, letters): style for t, style in legend.items()}
    samples = _samples(legend)

    def place(loc: str, **options: Any) -> tuple[float, float]:
        figure.legends.clear()
        box = _box(figure, legend, samples, loc=loc, frameon=False, borderpad=0.2, **options)
        return tuple(box.get_window_extent().size / figure.dpi)

    if width >= _WIDE_INCHES:
        across, down = place("outside right upper", labelspacing=0.5, alignment="left")
        if across < 0.4 * width and down < 0.95 * height:
            return
    for columns in range(min(len(samples), 5), 0, -1):
        across, down = place("outside lower center", ncols=columns)
        if across < width:
            break
    if may_grow:
        figure.set_figheight(height + down)
    elif height < down + _LEAST_AXES_INCHES:
        raise ValueError(
            f"size leaves no room for the curves, as the legend is {down:.1f} inches high. "
            "Make the figure higher or wider, or give its width alone."
        )


def legend_inside(axes: Axes, legend: Legend) -> None:
    """The caller's own entries stay, and a later `axes.legend()` finds ours."""
    handles, labels = axes.get_legend_handles_labels()
    samples = _samples(legend)
    for text in (text for text in samples if text not in labels):
        axes.add_line(samples[text])
    _box(axes, legend, dict(zip(labels, handles, strict=True)) | samples, fontsize="x-small")


def _samples(legend: Legend) -> dict[str, Any]:
    black: Style = {"color": "black"}
    return {
        text: Line2D([], [], label=text, **black | style) for text, style in legend.items() if style
    }


def _box(parent: Any, legend: Legend, samples: dict[str, Any], **options: Any) -> Any:
    # The texts come afterwards, as Matplotlib would drop one that starts with an underscore.
    box = parent.legend(list(samples.values()), [""] * len(samples), **_SPACING | options)
    for artist, text in zip(box.get_texts(), samples, strict=True):
        set_text(artist, text)
    if title := ", ".join(text for text, style in legend.items() if not style):
        box.set_title(title, {"size": box.prop.get_size()})
        set_text(box.get_title(), title)
    return box
