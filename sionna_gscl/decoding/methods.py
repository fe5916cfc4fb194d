"""Which engine runs."""

import itertools

from sionna_gscl.arguments import format_count, warn
from sionna_gscl.codes.code import Code
from sionna_gscl.decoding.backend import Method
from sionna_gscl.decoding.options import Options
from sionna_gscl.engines.plan import MAX_ENTRIES, MAX_WORK, make_plan
from sionna_gscl.engines.schedule import Schedule

DEFAULT_LIST_SIZE = 8
# How the early stages of an adaptive list lower their ratios; docs/engines.md says why.
_FIRST_MARGIN_UP_TO_128, _FIRST_MARGIN = 2.5, 4.0
_FIRST_DISCOUNT, _PLAIN_DISCOUNT = 0.25, 0.5
_LEAST_CRC_TRUSTED = 11
# Said of a code that came as a matrix. benchmarks/linear_codes.py measures it.
_WORTH_OF_A_LIST = (
    " A list suits only codes that resemble polar codes: near (128,64) and at 3 dB, a list of 8 "
    "decodes 0.3% of a PAC code's frames wrongly, 59% of a BCH code's, and nearly all of a random "
    "code's. Lengthen the list until the error rate stops falling."
)


class Methods:
    """The methods that a frame may go through, in turn. Only an adaptive list has several."""

    def __init__(self, code: Code, options: Options) -> None:
        self._code, self._options = code, options
        self._made: dict[int | None, tuple[Method, ...]] = {}

    def __call__(self, needs_ratio: bool) -> tuple[Method, ...]:
        options, list_size = self._options, self._options.list_size
        # The merge engine's output always passes the CRC, which would then detect nothing.
        if self._code.crc and (options.return_crc_status or not needs_ratio):
            list_size = list_size or DEFAULT_LIST_SIZE
        if list_size not in self._made:
            last = _choose(self._code, list_size, options.max_work)
            self._made[list_size] = (*self._early_stages(last), last)
        return self._made[list_size]

    def _early_stages(self, last: Method) -> list[Schedule]:
        """Lists of 1, 2, 8, 32, ... A change to them needs new `Decoder.parameters`."""
        if self._options.stop_ratio is None or not isinstance(last, Schedule) or last.paths == 1:
            return []
        code = self._code
        discount = _PLAIN_DISCOUNT if _is_plain(code) else 0.0
        sizes = itertools.takewhile(last.paths.__gt__, (2 * 4**i for i in itertools.count()))
        margin = _FIRST_MARGIN_UP_TO_128 if code.n_polar <= 128 else _FIRST_MARGIN
        first = Schedule(code, 1, True, margin, max(discount, _FIRST_DISCOUNT))
        return [first, *(Schedule(code, size, True, discount=discount) for size in sizes)]


def _is_plain(code: Code) -> bool:
    """Whether neither a CRC nor a precoder keeps the nearest neighbours of a word out."""
    checks = code.frozen_pos[code.frozen_pos > code.info_pos.min(initial=code.n_polar)]
    dynamic = 0 if code.precoder is None else code.precoder[code.info_pos][:, checks].any(0).sum()
    return code.crc_length < _LEAST_CRC_TRUSTED and 2 * dynamic <= len(checks)


def _choose(code: Code, list_size: int | None, max_work: float) -> Method:
    """The given list; else the merge engine if the work allows, and a short list if not."""
    if list_size is not None:
        return Schedule.of(code, list_size)
    plan = make_plan(code)
    need = f"Exact decoding of this code takes a work of {format_count(plan.work)} per frame"
    if plan.work > max_work:
        remedy = "Raise max_work, or give" if plan.fits_in_memory else "No max_work will do; give"
        warn(
            f"{need}, above max_work = {format_count(int(max_work))}, so a list of "
            f"{DEFAULT_LIST_SIZE} runs and log_ratio is an estimate. {remedy} a list_size to "
            "accept the estimate without this warning."
            + _WORTH_OF_A_LIST
            * (code.basis is not None and code.crc is None)
        )
        return Schedule.of(code, DEFAULT_LIST_SIZE)
    if not plan.fits_in_memory:
        raise ValueError(
            f"{need} and {format_count(plan.entries)} table entries, which is too large: the "
            f"limits are {MAX_WORK:,} and {MAX_ENTRIES:,}. Lower max_work, or give a list_size."
        )
    return plan
