"""What the legend says, and where it goes: into a free part of the axes, or else outside them."""

import re
import textwrap
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.legend import Legend as Box
from matplotlib.lines import Line2D
from matplotlib.path import Path
from matplotlib.transforms import Bbox, offset_copy

from sionna_gscl.arguments import arg
from sionna_gscl.sim.plots.text import set_text

Style = dict[str, Any]  # Matplotlib's keyword arguments

_BLACK: Style = {"color": "black"}
_SPACING: Style = {"labelspacing": 0.25, "columnspacing": 1, "handletextpad": 0.5}
_SPACING |= {"handlelength": 2, "borderpad": 0.35, "borderaxespad": 0.7, "alignment": "left"}
_FRAME: Style = {"fancybox": False, "framealpha": 1, "edgecolor": "0.75"}
_PLACES = ("lower left", "upper right", "upper left", "lower right", "lower center", "center left")
# The gap between a legend and the lines, which leaves room for their markers.
_GAP_POINTS = 5
# A legend that takes more of the axes than this goes outside, even if it would fit.
_LARGEST_SHARE = 0.3
# By how much the y axis may grow to make room, and by how much if the legend cannot go outside.
_STRETCHES, _STRETCHES_AT_NEED = (0, 0.15), (0, 0.25, 0.5, 1, 1.5)
_WIDE_INCHES = 6
_LEAST_AXES_INCHES = 1
_LETTERS_PER_INCH = 16


@dataclass
class Legend:
    """What all curves share, the name of each curve, and the meaning of each mark."""

    shared: list[str] = field(default_factory=list)
    curves: dict[str, Style] = field(default_factory=dict)
    marks: dict[str, Style] = field(default_factory=dict)

    def place(self, figure: Figure, axes: Axes, may_grow: bool) -> None:
        """Inside the axes, or else beside those of a wide figure, or else below them."""
        figure.draw_without_rendering()
        styles = self.curves | self.marks
        inside: Style = _FRAME | {"bbox_to_anchor": (0, 0, 1, 1), "bbox_transform": axes.transAxes}
        box = _box(figure, self.shared, _samples(styles), **inside)
        is_small = np.prod(box.get_window_extent().size) < _LARGEST_SHARE * np.prod(axes.bbox.size)
        if is_small and _fit(axes, box, _STRETCHES):
            return
        width, height = figure.get_size_inches()
        letters = int(_LETTERS_PER_INCH * width)
        samples = _samples(
            {t if "$" in t else textwrap.fill(t, letters): styles[t] for t in styles}
        )

        def inches_at(loc: str, **options: Any) -> np.ndarray:
            figure.legends.clear()
            box = _box(figure, self.shared, samples, loc=loc, frameon=False, **options)
            return np.divide(box.get_window_extent().size, figure.dpi)

        if width >= _WIDE_INCHES:
            across, down = inches_at("outside right upper", labelspacing=0.5)
            if across < 0.4 * width and down < 0.95 * height:
                return
        below: Style = {"letters": letters, "alignment": "center", "borderaxespad": 0.1}
        for columns in range(min(len(samples), 5), 0, -1):
            across, down = inches_at("outside lower center", ncols=columns, **below)
            if across < 0.98 * width:
                break
        if may_grow:
            figure.set_figheight(height + down)
        elif height < down + _LEAST_AXES_INCHES:
            raise ValueError(
                f"{arg('size')} leaves no room for the curves, as the legend is {down:.1f} inches "
                "high. Make the figure higher or wider, or give its width alone."
            )

    def place_in_users(self, figure: Figure, axes: Axes) -> None:
        """The user's own entries stay, and a later `axes.legend()` finds ours."""
        handles, labels = axes.get_legend_handles_labels()
        samples = dict(zip(labels, handles, strict=True))
        for text, sample in _samples(self.curves | self.marks).items():
            if text not in samples:
                samples[text] = axes.add_line(sample)
        style: Style = _FRAME | {"fontsize": "x-small"}
        box = _box(axes, self.shared, samples, **style)
        has_layout = figure.get_layout_engine() is not None
        if _fit(axes, box, _STRETCHES if has_layout else _STRETCHES_AT_NEED):
            return
        if has_layout:  # which will make room below the axes
            depth = (axes.bbox.y0 - axes.xaxis.get_tightbbox().y0) / figure.dpi  # type: ignore[union-attr]
            below = offset_copy(axes.transAxes, figure, y=-depth)
            style |= {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "bbox_transform": below}
            _box(axes, self.shared, samples, ncols=2, letters=50, **style)
        else:
            box.set_loc("best")


def _samples(styles: dict[str, Style]) -> dict[str, Line2D]:
    return {text: Line2D([], [], label=text, **_BLACK | x) for text, x in styles.items()}


def _box(
    parent: Figure | Axes,
    shared: list[str],
    samples: Mapping[str, Artist],
    letters: int = 26,
    **options: Any,
) -> Box:
    """A legend whose title says what is `shared`, in lines of about so many `letters`."""
    lines = shared[:1]
    for part in shared[1:]:
        if len(re.sub(r"\\[a-z]+|[$_{}]", "", lines[-1] + part)) < letters:
            lines[-1] += f", {part}"
        else:
            lines[-1:] = f"{lines[-1]},", part
    # The texts come afterwards, as Matplotlib would drop one that starts with an underscore.
    box = parent.legend(list(samples.values()), [""] * len(samples), **_SPACING | options)
    box.set_title(title := "\n".join(lines), box.prop)
    box.get_title().set(linespacing=1.15, multialignment=box.get_alignment())
    box.get_frame().set_linewidth(0.4)
    for artist, text in zip([box.get_title(), *box.texts], [title, *samples], strict=True):
        set_text(artist, text)
    return box


def _fit(axes: Axes, box: Box, stretches: tuple[float, ...]) -> bool:
    """Move the box to where it covers nothing, on a y axis that is longer by one of `stretches`."""
    foot, top = axes.get_ylim()
    for stretch in stretches if axes.get_autoscaley_on() else [0]:
        axes.set_ylim(foot * (foot / top) ** stretch, top, auto=None)
        is_free = free_room(axes, _GAP_POINTS)
        for place in _PLACES:
            box.set(loc=place)
            if is_free(box.get_window_extent()):
                return True
    axes.set_ylim(foot, top, auto=None)
    return False


def free_room(axes: Axes, gap: float) -> Callable[[Bbox], bool]:
    """Return a test for a box: it is inside the axes, and `gap` points from all that is drawn."""
    drawn = [line.get_transform().transform(line.get_xydata()) for line in axes.lines]
    for bars in axes.collections:
        drawn += [bars.get_transform().transform(path.vertices) for path in bars.get_paths()]
    paths = [Path(xy[np.isfinite(xy).all(axis=1)]) for xy in drawn]
    texts = [text.get_window_extent() for text in axes.texts]

    def is_free(box: Bbox) -> bool:
        area = box.padded(gap * axes.figure.dpi / 72)
        covers = any(path.intersects_bbox(area, filled=False) for path in paths)
        is_inside = axes.bbox.count_contains(box.corners()) == 4
        return is_inside and not covers and not area.count_overlaps(texts)

    return is_free
