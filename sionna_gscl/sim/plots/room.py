"""Which parts of the axes are free for a legend or a label."""

from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.path import Path
from matplotlib.transforms import Bbox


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
        return axes.bbox.count_contains(box.corners()) == 4 and not (
            covers or area.count_overlaps(texts)
        )

    return is_free
