"""`sionna-gscl design`: a code's properties."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from sionna_gscl.cli.code_options import add_code_options, code_from, family_of
from sionna_gscl.cli.tables import print_table
from sionna_gscl.codes.files import write_code
from sionna_gscl.codes.polar import PolarCode
from sionna_gscl.engines.choice import DEFAULT_MAX_WORK, format_count
from sionna_gscl.engines.plan import make_plan


def add_arguments(parser: ArgumentParser) -> None:
    add_code_options(parser)
    parser.add_argument("--out", type=Path, help="write the frozen set: .txt, .csv, .json or .npy")


def run(options: Namespace) -> None:
    family, code = family_of(options), code_from(options)
    codes = {family: code}
    if family == "constrained":
        codes["unconstrained"] = code_from(options, "unconstrained")
    if options.out:
        write_code(options.out, code)
    _print_codes(codes)


def _print_codes(codes: dict[str, PolarCode]) -> None:
    """The codes side by side, then the frozen set of each."""
    columns = [{"": name} | _properties(code) for name, code in codes.items()]
    rows = [[title, *(column[title] for column in columns)] for title in columns[0]]
    print_table(rows)
    for name, code in codes.items():
        print(f"\nfrozen positions ({name}, 0-based):", *code.frozen_pos)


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
