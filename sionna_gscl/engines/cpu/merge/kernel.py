"""The merge engine as Numba kernels."""

import math
from functools import cached_property

import numpy as np
from numpy.typing import DTypeLike

from sionna_gscl.engines.cpu.blocks import Frames, Kernel, Readout
from sionna_gscl.engines.cpu.merge import one_pass, two_passes
from sionna_gscl.engines.cpu.merge.tables import Tables
from sionna_gscl.engines.cpu.merge.tree import Outside, Tree
from sionna_gscl.engines.cpu.vectors.rows import Array
from sionna_gscl.engines.cpu.vectors.simd import LANES
from sionna_gscl.engines.plan import Plan
from sionna_gscl.threshold import RATIO_RANGE

# Below this work, trying one pass first saves less than it wastes on frames that then need two.
_WORK_PER_BIT_WORTH_ONE_PASS = 128
# From this work on, it pays to send frames that look hopeless straight to the two passes.
_WORK_PER_BIT_WORTH_SORTING = 1024


class MergeKernel(Kernel):
    """What the kernels need of one code, and their memory."""

    has_shortcut = True

    def __init__(self, plan: Plan) -> None:
        code = plan.code
        self._plan, self._tree, self._readout = plan, Tree.of(code, plan), Readout.of(code)
        self.steps_per_frame = plan.work + 16 * code.n_polar
        is_large = plan.work >= _WORK_PER_BIT_WORTH_ONE_PASS * code.n_polar
        self._first = one_pass if is_large else two_passes
        # Roughly the mean |LLR| at which AWGN has the code's rate as its capacity.
        at_capacity = 2.2 * (code.k / (code.n_polar - code.k + 1)) ** 0.5
        is_sorted = plan.work >= _WORK_PER_BIT_WORTH_SORTING * code.n_polar
        self._least_mean_llr = at_capacity if is_sorted else 0

    def decode(self, frames: Frames, tables: Tables, llr_app: Array | None) -> None:
        outside = None if llr_app is None else self._outside
        two_passes.decode(frames, self._tree, self._readout, tables, outside, llr_app)

    def shortcut(self, frames: Frames, tables: Tables, llr_app: Array | None) -> None:
        """Scale large LLRs down, and take only one pass if the plan is large."""
        outside = None if llr_app is None else self._outside
        if self._least_mean_llr:
            with np.errstate(over="ignore"):
                is_noisy = abs(frames.llr_ch[frames.rows]).mean(1, float) < self._least_mean_llr
            frames.log_ratio[frames.rows] = -math.inf
            frames = frames._replace(rows=frames.rows[~is_noisy])
        precision = "single" if frames.llr_ch.itemsize == 4 else "double"
        tree = self._tree._replace(exact_range=RATIO_RANGE[precision])
        self._first.decode(frames, tree, self._readout, tables, outside, llr_app)

    def scratch_bytes(self, soft: bool) -> int:
        return 8 * LANES * self._rows(soft)

    def new_scratch(self, dtype: DTypeLike, soft: bool) -> Tables:
        return Tables.empty(self._readout.n, self._rows(soft), dtype)

    def _rows(self, soft: bool) -> int:
        return self._outside.rows if soft else int(self._tree.start[-1])

    @cached_property
    def _outside(self) -> Outside:
        return Outside.of(self._plan, self._tree)
