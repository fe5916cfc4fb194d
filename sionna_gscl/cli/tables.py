"""What the command prints."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from sionna_gscl.sim.results.rows import Result


def print_results(results: Sequence["Result"]) -> None:
    configuration = results[0].configuration
    kind = "exact" if configuration.is_exact else "estimated"
    print(f"{configuration.name}: {kind} ratio, seed {results[-1].seeds[-1]}, 95% intervals")
    header = ["Eb/N0", "T", "frames", "TEP", "UEP", "posterior UEP"]
    rows = [header, *map(_row, results)]
    if any(result.rare_runs for result in results):
        rare = [_rate(result.uep_rare, result.uep_rare_interval) for result in results]
        for row, cell in zip(rows, ["rare UEP", *rare], strict=True):
            row.insert(-1, cell)
    print_table(rows)


def print_table(rows: list[list[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(map(str.ljust, row, widths)).rstrip())


def _row(result: "Result") -> list[str]:
    status = result.posterior_status
    posterior = _rate(result.uep_posterior, result.uep_posterior_interval)
    return [
        f"{result.ebno_db:g}",
        f"{result.threshold:g}",
        str(result.frames),
        _rate(result.tep, result.tep_interval),
        _rate(result.uep, result.uep_interval),
        posterior if status == "unbiased" else f"{posterior} {status}",
    ]


def _rate(value: float | None, interval: tuple[float, float] | None) -> str:
    if value is None or interval is None:
        return "no estimate"
    low, high = interval
    if value == 0:
        return f"< {high:.2e}"
    spread = max(high - value, value - low) / value
    if spread < 0.5:
        return f"{value:.2e} ±{100 * spread:.2g}%"
    return f"{value:.2e} ({low:.1e} to {high:.1e})"


def evidence(answer: "Result", target_uep: float) -> str:
    """A sentence to add to a search's answer, if no count has shown that it meets the target."""
    if answer.uep_rare is not None or answer.uep_interval[1] <= target_uep:
        return ""
    return "\nThat UEP is the exact decoder's own claim. To count it, add --rare."
