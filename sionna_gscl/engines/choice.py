"""Which engine decodes a code."""

from sionna_gscl.arguments import warn
from sionna_gscl.codes.polar import PolarCode
from sionna_gscl.engines.plan import MAX_ENTRIES, MAX_WORK, Plan, make_plan
from sionna_gscl.engines.schedule import Schedule

DEFAULT_LIST_SIZE = 8
DEFAULT_MAX_WORK = 2**22


def choose_method(code: PolarCode, list_size: int | None, max_work: float) -> Plan | Schedule:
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
        )
        return Schedule.of(code, DEFAULT_LIST_SIZE)
    if not plan.fits_in_memory:
        raise ValueError(
            f"{need} and {format_count(plan.entries)} table entries, which is too large: the "
            f"limits are {MAX_WORK:,} and {MAX_ENTRIES:,}. Lower max_work, or give a list_size."
        )
    return plan


def format_count(count: int) -> str:
    return f"{count:,}" if count < 10**15 else f"over 2^{(count - 1).bit_length() - 1}"
