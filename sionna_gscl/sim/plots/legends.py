"""What the legend says, and where it goes."""

import textwrap
from dataclasses import dataclass, field
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from sionna_gscl.sim.plots.text import set_text

Style = dict[str, Any]

_BLACK: Style = {"color": "black"}
_WIDE_INCHES = 6
_LEAST_AXES_INCHES = 1
_LETTERS_PER_INCH = 14
_SPACING = {"labelspacing": 0.25, "columnspacing": 1, "handletextpad": 0.5, "handlelength": 2.2}


@dataclass
class Legend:
    """What all curves share, the name of each curve, and the meaning of each mark."""

    shared: list[str] = field(default_factory=list)
    curves: dict[str, Style] = field(default_factory=dict)
    marks: dict[str, Style] = field(default_factory=dict)

    def place_outside(self, figure: Figure, may_grow: bool) -> None:
        """Beside the axes of a wide figure, or else below them in as many columns as fit."""
        width, height = figure.get_size_inches().tolist()
        letters = int(_LETTERS_PER_INCH * width)
        samples = {t if "$" in t else textwrap.fill(t, letters): x for t, x in self._samples()}
        beside = [("outside right upper", 1, 0.4 * width, 0.95 * height)] * (width >= _WIDE_INCHES)
        below = [("outside lower center", columns, width, 99) for columns in range(5, 0, -1)]
        for loc, columns, most_across, most_down in beside + below:
            figure.legends.clear()
            box = self._box(figure, samples, loc=loc, ncols=columns, frameon=False, borderpad=0.2)
            across, down = box.get_window_extent().size / figure.dpi
            if across < most_across and down < most_down:
                break
        if "lower" in loc and may_grow:
            figure.set_figheight(height + down)
        elif "lower" in loc and height < down + _LEAST_AXES_INCHES:
            raise ValueError(
                f"size leaves no room for the curves, as the legend is {down:.1f} inches high. "
                "Make the figure higher or wider, or give its width alone."
            )

    def place_in(self, axes: Axes) -> None:
        """The caller's own entries stay, and a later `axes.legend()` finds ours."""
        samples = dict(zip(*axes.get_legend_handles_labels()[::-1], strict=True))
        samples |= {text: axes.add_line(x) for text, x in self._samples() if text not in samples}
        self._box(axes, samples, fontsize="x-small")

    def _samples(self) -> list[tuple[str, Any]]:
        styles = (self.curves | self.marks).items()
        return [(text, Line2D([], [], label=text, **_BLACK | x)) for text, x in styles]

    def _box(self, parent: Any, samples: dict[str, Any], **options: Any) -> Any:
        # The texts come afterwards, as Matplotlib would drop one that starts with an underscore.
        box = parent.legend(list(samples.values()), [""] * len(samples), **_SPACING | options)
        box.set_title(title := ", ".join(self.shared), {"size": box.prop.get_size()})
        for artist, text in zip([box.get_title(), *box.texts], [title, *samples], strict=True):
            set_text(artist, text)
        return box
