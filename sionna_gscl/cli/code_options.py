"""From the command's options to a code."""

import itertools
import sys
from argparse import ArgumentParser, Namespace
from dataclasses import fields
from pathlib import Path
from typing import Any

import sionna_gscl
from sionna_gscl.arguments import SPELLING, arg
from sionna_gscl.cli.values import Numbers, given
from sionna_gscl.codes.code import Code
from sionna_gscl.codes.crc import crc_name
from sionna_gscl.codes.families.table import FAMILIES, Family
from sionna_gscl.codes.polar import rate_matched
from sionna_gscl.codes.precoders import parsed_polynomial, polynomial_of
from sionna_gscl.codes.storage.read import read_and_describe
from sionna_gscl.codes.storage.reading import KINDS, SETS, Hints

# The arguments of `design_code`, and the command's options for them.
_OF_DESIGN = {"list_size": "design_list_size", "target_uep": "design_uep", "seed": "design_seed"}


def _designed(k: int, n: int, **typed: Any) -> Code:
    options = {name: typed[option] for name, option in _OF_DESIGN.items() if option in typed}
    spell = SPELLING.get() or (lambda *_: None)
    spelling = SPELLING.set(lambda name, value: spell(_OF_DESIGN.get(name, name), value))
    try:
        return sionna_gscl.design_code(k, n, progress=sys.stderr.isatty(), **options)
    finally:
        SPELLING.reset(spelling)


_SEARCHED = "found by a search, from a mother code of length {code.n_polar}"
_FAMILIES = FAMILIES | {"designed": Family(_designed, _SEARCHED, (*_OF_DESIGN.values(),), False)}
_OPTIONS = {f"--code {name}": family.options for name, family in _FAMILIES.items()}
_OPTIONS["--code-file"] = tuple(f.name for f in fields(Hints) if f.name not in ("n", "k", "crc"))


def add_code_options(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("code (defaults in brackets)")
    add, either = group.add_argument, group.add_mutually_exclusive_group().add_argument
    add("--n", type=int, help="the length: a power of two, unless designed, nr-* or a matrix")
    add("--k", type=int, help="the number of payload bits, without the CRC")
    either("--code", type=str.lower, choices=_FAMILIES,
        help="the family (constrained, the paper's). designed searches for a strong code. nr-* are "
        "the whole codes of 5G, while 5g is only its frozen set, without a CRC")  # fmt: skip
    either("--code-file", type=Path, metavar="FILE", help="a file that holds the code")
    add("--crc", help="add a CRC: 6, 11, 16, 24A, 24B, 24C, a whole polynomial such as 0x1D5, or a "
        "width and a catalogue's polynomial, such as 16-0x1021")  # fmt: skip
    add("--polynomial", help="a PAC code's convolution: octal, or with 0b, 0o or 0x (133)")
    positions: dict[str, Any] = {"action": Numbers, "nargs": "+", "metavar": "POS"}
    add("--punctured", **positions, help="positions of the codeword not to send, as 0 1 or 0:1:7")
    add("--shortened", **positions, help="likewise, for bits that are 0 in every codeword")
    add("--max-mixing-factor", type=int, metavar="M", help="the constrained code's largest γ (8)")
    add("--design-ebno", type=float, metavar="DB", dest="design_ebno_db",
        help="the Eb/N0 at which density evolution ranks the positions (4)")  # fmt: skip
    add("--design-list-size", type=int, metavar="L", help="the list to design a code for (32)")
    add("--design-uep", type=float, metavar="UEP", help="the UEP to design a code for (1e-5)")
    add("--design-seed", type=int, metavar="SEED", help="the seed of the search for a code (0)")

    group = parser.add_argument_group("what the numbers in a code file mean, if that is in doubt")
    add, meaning = group.add_argument, group.add_mutually_exclusive_group().add_argument
    meaning("--read-as", choices=KINDS,
        help="a set, a ranking, a value for each position, or a matrix")  # fmt: skip
    meaning("--mask-ones", choices=SETS, help="what a 1 means in a mask")
    base = group.add_mutually_exclusive_group().add_argument
    base("--one-based", action="store_true", default=None, help="the file counts from 1")
    base("--zero-based", action="store_true", default=None, help="the file counts from 0")
    add("--bit-reversed", action="store_true", default=None, help="its indices are bit-reversed")
    add("--array", metavar="NAME", help="the key, variable or column to read")


def family_of(options: Namespace) -> str:
    return "file" if options.code_file else options.code or "constrained"


def described_code(options: Namespace) -> tuple[Code, str]:
    """The code that the options describe, and a line that says how it was made."""
    source = "--code-file" if options.code_file else f"--code {family_of(options)}"
    chosen = given(options, *itertools.chain(*_OPTIONS.values()))
    for name in chosen.keys() - _OPTIONS[source]:
        takers = " and ".join(flag for flag, names in _OPTIONS.items() if name in names)
        raise ValueError(f"{arg(name)} is only for {takers}; drop it.")
    if "polynomial" in chosen:
        chosen["polynomial"] = parsed_polynomial(chosen["polynomial"])
    chosen |= given(options, "n", "k", "crc")
    if options.crc:
        chosen["crc"] = crc_name("CRC" + options.crc.upper().removeprefix("CRC").lstrip("-"))

    if options.code_file:
        code, how = read_and_describe(options.code_file, Hints(**chosen))
        origin = f"{options.code_file} read as {how}"
    else:
        code, origin = _FAMILIES[family_of(options)].described(**chosen)
    found = None if code.precoder is None else polynomial_of(code.precoder)
    if polynomial := found or chosen.get("polynomial"):
        origin += f" with the polynomial {polynomial:o} (octal), whose taps are {polynomial:b}"
    code = rate_matched(code, options.punctured, options.shortened)
    for how, positions in given(options, "punctured", "shortened").items():
        origin += f", with {len(positions)} of its {code.n_polar} bits {how}"
    if not (options.code or options.code_file):
        origin += ". This default is weak: take --code designed, or --code nr-uci"
    with_crc = f" with {code.crc.degree}" if code.crc else ""
    return code, f"code: ({code.n},{code.k}){with_crc}, {origin}"
