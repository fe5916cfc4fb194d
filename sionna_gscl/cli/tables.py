"""What the command prints."""

from collections.abc import Sequence

from sionna_gscl.codes.polar import PolarCode
from sionna_gscl.engines.choice import DEFAULT_MAX_WORK, format_count
from sionna_gscl.engines.plan import make_plan
from sionna_gscl.sim.results import Result


def print_codes(codes: dict[str, PolarCode]) -> None:
    """The codes side by side, then the frozen set of each."""
    columns = [{"": name} | _properties(code) for name, code in codes.items()]
    rows = [[title, *(column[title] for column in columns)] for title in columns[0]]
    _print_table(rows)
    for name, code in codes.items():
        print(f"\nfrozen positions ({name}, 0-based):", *code.frozen_pos)


def print_results(results: Sequence[Result]) -> None:
    configuration = results[0].configuration
    kind = "exact" if configuration.is_exact else "estimated"
    print(f"{configuration.name}: {kind} ratio, seed {results[-1].seeds[-1]}, 95% intervals")
    header = ["Eb/N0", "T", "frames", "TEP", "UEP", "posterior UEP"]
    _print_table([header, *map(_row, results)])


def _properties(code: PolarCode) -> dict[str, str]:
    gamma, work = code.mixing_factor, make_plan(code).work
    lightest_row = min((1 << int(i).bit_count() for i in code.info_pos), default=None)
    return {
        "(n,k)": f"({code.n},{code.k - code.crc_length})",
        "mixing factor γ": str(gamma),
        "the paper's list size": str(2**gamma) if gamma <= 20 else f"2^{gamma}",
        "minimum distance": f"{'at least ' if code.crc else ''}{lightest_row}",
        "exact-decoding work": format_count(work),
        "exact by default": "yes" if work <= DEFAULT_MAX_WORK else "no",
    }


def _row(result: Result) -> list[str]:
    status = result.posterior_status
    posterior = _rate(result.uep_posterior, result.uep_posterior_interval)
    return [
        f"{result.ebno_db:g}",
        f"{result.threshold:.4g}",
        str(result.frames),
        _rate(result.tep, result.tep_interval),
        _rate(result.uep, result.uep_interval),
        posterior if status == "unbiased" else f"{posterior} {status}",
    ]


def _rate(value: float, interval: tuple[float, float]) -> str:
    low, high = interval
    if value == 0:
        return f"< {high:.2e}"
    spread = max(high - value, value - low) / value
    if spread < 0.5:
        return f"{value:.2e} ±{100 * spread:.2g}%"
    return f"{value:.2e} ({low:.1e} to {high:.1e})"


def _print_table(rows: list[list[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(map(str.ljust, row, widths)).rstrip())
