"""Which engine runs."""

from sionna_gscl.arguments import arg, format_count, warn
from sionna_gscl.codes.code import Code
from sionna_gscl.decoding.options import Options
from sionna_gscl.engines.method import Method
from sionna_gscl.engines.plan import MAX_ENTRIES, MAX_WORK, Plan, make_plan
from sionna_gscl.engines.schedule import Schedule

DEFAULT_LIST_SIZE = 8
# Said of a code that came as a matrix. benchmarks/linear_codes.py measures it.
_WORTH_OF_A_LIST = (
    " A list suits only codes that resemble polar codes: near (128,64) and at 3 dB, a list of 8 "
    "decodes 0.3% of a PAC code's frames wrongly, 59% of a BCH code's, and nearly all of a random "
    "code's. Lengthen the list until the error rate stops falling."
)


def choose(code: Code, options: Options) -> Method:
    """The given list; else the merge engine if the work allows, and a short list if not."""
    # The merge engine's output always passes the CRC, which would then detect nothing.
    relies_on_crc = code.crc and (options.return_crc_status or not options.needs_ratio)
    if options.list_size or relies_on_crc:
        return Schedule(code, options.list_size or DEFAULT_LIST_SIZE)
    plan = make_plan(code)
    if plan.work <= options.max_work:
        return checked_plan(plan, options.max_work)
    warn(
        f"{_too_much_work(plan, options.max_work)} So a list of {DEFAULT_LIST_SIZE} runs, and the "
        f"ratio is an estimate. Give a {arg('list_size')} to accept that without this warning."
        + _WORTH_OF_A_LIST
        * (code.basis is not None and code.crc is None)
    )
    return Schedule(code, DEFAULT_LIST_SIZE)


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
