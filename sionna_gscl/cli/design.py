"""`sionna-gscl design`: a code's properties."""

import json
from argparse import ArgumentParser, Namespace
from dataclasses import replace
from pathlib import Path

from sionna_gscl.arguments import format_count
from sionna_gscl.cli.code_options import add_code_options, described_code, family_of
from sionna_gscl.cli.tables import print_table
from sionna_gscl.codes.as_dict import code_to_dict
from sionna_gscl.codes.code import Code
from sionna_gscl.codes.storage.write import write_code
from sionna_gscl.decoding.options import DEFAULT_MAX_WORK
from sionna_gscl.engines.distance import minimum_distance
from sionna_gscl.engines.plan import make_plan
from sionna_gscl.files.writing import write_file


def add_arguments(parser: ArgumentParser) -> None:
    add_code_options(parser)
    parser.add_argument(
        "--out", type=Path, help="save the code (.json), or its frozen set (.txt, .csv, .npy)"
    )


def run(options: Namespace) -> None:
    is_searched = family_of(options) == "designed"
    if options.out and is_searched:
        _check_destination(options.out)
    code, line = described_code(options)
    codes = {family_of(options): code}
    if "constrained" in codes and code.sent_pos is None:
        without_limit = vars(options) | {"code": "unconstrained", "max_mixing_factor": None}
        codes["unconstrained"] = described_code(Namespace(**without_limit))[0]
    omits_crc = options.crc and options.out and options.out.suffix.lower() != ".json"
    if options.out and is_searched:
        _save_found(options.out, code)
    elif options.out:
        write_code(options.out, replace(code, crc=None) if omits_crc else code)
    print(line, end="\n\n", flush=True)
    _print_codes(codes)
    if omits_crc and code.crc:
        print(f"\n{options.out} does not record the CRC; use it with --crc {code.crc.degree}.")


def _check_destination(path: Path) -> None:
    """Before a search that takes minutes."""
    if path.suffix.lower() != ".json":
        raise ValueError(f"Cannot write {path}: only JSON holds this code; end the name in .json.")
    write_file(path, b"", overwrite=False)
    path.resolve().unlink()


def _save_found(path: Path, code: Code) -> None:
    """The name may have been taken, or the disk filled, while the search ran."""
    try:
        write_code(path, code)
    except OSError as error:
        print(json.dumps(code_to_dict(code)), flush=True)
        raise OSError(f"{error} The code is printed above: save that line as a file.") from error


def _print_codes(codes: dict[str, Code]) -> None:
    """The codes side by side, then the frozen set of each."""
    columns = [{"": name} | _properties(code) for name, code in codes.items()]
    rows = [[title, *(column[title] for column in columns)] for title in columns[0]]
    print_table(rows)
    for name, code in codes.items():
        whose = name if code.sent_pos is None else f"{name}, before rate matching"
        print(f"\nfrozen positions ({whose}, 0-based):", *code.frozen_pos)


def _properties(code: Code) -> dict[str, str]:
    gamma, plan = code.mixing_factor, make_plan(code)
    distance, is_exact, words = minimum_distance(code, plan)
    return {
        "(n,k)": f"({code.n},{code.k})",
        "mixing factor γ": str(gamma),
        "the paper's list size": str(2**gamma) if gamma <= 20 else f"2^{gamma}",
        "minimum distance": f"{'' if is_exact else 'at least '}{distance}",
        "words at that distance": f"{words:,}" if words else "not counted",
        "exact-decoding work": format_count(plan.work),
        "exact by default": "yes" if plan.work <= DEFAULT_MAX_WORK else "no",
    }
