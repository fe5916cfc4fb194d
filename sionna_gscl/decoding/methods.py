"""Which engine runs."""

from sionna_gscl.arguments import arg, format_count, warn
from sionna_gscl.codes.code import Code
from sionna_gscl.decoding.options import DEFAULT_MAX_WORK, Options
from sionna_gscl.engines.method import Method
from sionna_gscl.engines.ordered import Ordered
from sionna_gscl.engines.plan import MAX_ENTRIES, MAX_WORK, Plan, make_plan
from sionna_gscl.engines.schedule import Schedule
from sionna_gscl.engines.suitability import list_fails, ordered_copes

DEFAULT_LIST_SIZE = 8
DEFAULT_BUDGET = 2**16


def choose(code: Code, options: Options) -> Method:
    return _ENGINES[options.engine](code, options)


def _auto(code: Code, options: Options) -> Method:
    """The given list; else the merge engine if the work allows, or the one that suits the code."""
    # The other engines' words always pass the CRC, which would then detect nothing.
    if options.list_size or (code.crc and (options.return_crc_status or not options.needs_ratio)):
        return _list(code, options)
    plan = make_plan(code)
    if plan.work <= options.max_work and options.stop_ratio is None:
        return checked_plan(plan, options.max_work)
    if plan.work > options.max_work and list_fails(code, DEFAULT_LIST_SIZE) and ordered_copes(code):
        method, runs, remedy = (
            _ordered(code, options),
            "the ordered engine",
            arg("engine", "ordered"),
        )
    else:
        method, runs = _list(code, options), f"a list of {DEFAULT_LIST_SIZE}"
        remedy = f"a {arg('list_size')}"
    if not method.is_exact:
        warn(
            f"{_too_much_work(plan, options.max_work)} So {runs} runs, and the ratio is an "
            f"estimate. Give {remedy} to accept that without this warning."
        )
    return method


def _merge(code: Code, options: Options) -> Method:
    if options.list_size or options.stop_ratio is not None or options.return_crc_status:
        raise ValueError(
            f"The merge engine weighs all codewords at once, so it takes no {arg('list_size')}, "
            f"{arg('stop_ratio')} or return_crc_status. Drop that, or choose another engine."
        )
    return checked_plan(make_plan(code), options.max_work)


def _list(code: Code, options: Options) -> Method:
    if options.stop_ratio is not None and not options.list_size:
        raise ValueError(
            f"{arg('stop_ratio')} makes a list adaptive; give its longest {arg('list_size')} too."
        )
    schedule = Schedule(code, options.list_size or DEFAULT_LIST_SIZE)
    is_poor = not schedule.is_exact and list_fails(code, schedule.list_size)
    if is_poor and make_plan(code).work > DEFAULT_MAX_WORK:
        remedy = "No engine here suits such a code at this length."
        if ordered_copes(code):
            remedy = f"The ordered engine suits it: give {arg('engine', 'ordered')} in its place."
        warn(f"A list of {schedule.list_size} will lose many frames of this code. {remedy}")
    return schedule


def _ordered(code: Code, options: Options) -> Method:
    if options.return_crc_status:
        raise ValueError(
            "Every word of the ordered engine passes the CRC, so its status would detect nothing. "
            "Give a threshold in place of return_crc_status."
        )
    return Ordered(code, options.list_size or DEFAULT_BUDGET)


_ENGINES = {"auto": _auto, "merge": _merge, "list": _list, "ordered": _ordered}


def checked_plan(plan: Plan, max_work: float) -> Plan:
    if plan.work > max_work:
        raise ValueError(f"{_too_much_work(plan, max_work)} A shorter code takes less work.")
    if not plan.fits_in_memory:
        raise ValueError(
            f"Exact decoding of this code takes a work of {format_count(plan.work)} per frame "
            f"and {format_count(plan.entries)} table entries, which is too large: the limits are "
            f"{MAX_WORK:,} and {MAX_ENTRIES:,}. Take a shorter code, or decode with a "
            f"{arg('list_size')}."
        )
    return plan


def _too_much_work(plan: Plan, max_work: float) -> str:
    name = arg("max_work")
    return (
        f"Exact decoding of this code takes a work of {format_count(plan.work)} per frame, above "
        f"{name} = {format_count(int(max_work))}. "
    ) + (f"Raise {name} to allow it." if plan.fits_in_memory else f"No {name} will do.")


class Methods:
    """Pickles of version 0.2 hold one of these, which `Decoder` drops as it opens them."""
