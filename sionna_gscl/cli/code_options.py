"""From the command's options to a code."""

import dataclasses
from argparse import ArgumentParser, Namespace
from pathlib import Path

from sionna_gscl.arguments import whole_number
from sionna_gscl.cli.values import given
from sionna_gscl.codes.binary import Positions
from sionna_gscl.codes.checks import checked_length
from sionna_gscl.codes.construction import generate_constrained_code
from sionna_gscl.codes.crc import Crc, crc_length
from sionna_gscl.codes.files import Hints, read_code
from sionna_gscl.codes.polar import PolarCode
from sionna_gscl.codes.rankings import ranked_5g, reed_muller

_APPLIES_TO = {
    "max_mixing_factor": ["constrained"],
    "design_ebno": ["constrained", "unconstrained"],
    "one_based": ["file"],
    "mask_ones": ["file"],
}


def add_code_options(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("code (defaults in brackets)")
    add, either = group.add_argument, group.add_mutually_exclusive_group().add_argument
    add("--n", type=int, help="the length, a power of two")
    add("--k", type=int, help="the payload bits, without the CRC")
    either("--code", type=str.lower, choices=["constrained", "unconstrained", "5g", "rm"],
           help="the construction (constrained)")  # fmt: skip
    either("--code-file", type=Path, metavar="FILE", help="frozen positions, a mask or a ranking")
    add("--max-mixing-factor", type=int, metavar="G", help="the constraint on γ (8)")
    add("--design-ebno", type=float, metavar="DB", help="where density evolution ranks (4)")
    add("--one-based", action="store_true", default=None, help="the file counts from 1")
    add("--mask-ones", choices=["frozen", "info"], help="what a 1 means in a mask file")
    add("--crc", type=str.upper, help="CRC6, CRC11, CRC16, CRC24A, CRC24B or CRC24C")


def family_of(options: Namespace) -> str:
    return "file" if options.code_file else options.code or "constrained"


def code_from(options: Namespace, family: str | None = None) -> PolarCode:
    """The code that the options describe, or its like in another `family`."""
    for option, families in _APPLIES_TO.items():
        if getattr(options, option) is not None and family_of(options) not in families:
            flag = option.replace("_", "-")
            raise ValueError(f"--{flag} is only for {' and '.join(families)} codes; drop it.")
    if options.code_file is None and None in (options.n, options.k):
        raise ValueError("Give the code as --n and --k, or as --code-file.")
    k = None if options.k is None else whole_number("--k", options.k, minimum=1)
    if options.crc:
        k = k and k + crc_length(options.crc)

    if options.code_file:
        hints = Hints(options.n, k, bool(options.one_based), options.mask_ones)
        code = read_code(options.code_file, hints)
    else:
        assert k is not None
        n = checked_length(options.n)
        if k > n:
            raise ValueError(f"{k} information bits, any CRC included, do not fit in n = {n}.")
        code = PolarCode.checked(_construct(family or family_of(options), k, n, options), n)
    return dataclasses.replace(code, crc=Crc.of(options.crc, code.k)) if options.crc else code


def _construct(family: str, k: int, n: int, options: Namespace) -> Positions:
    if family in ("constrained", "unconstrained"):
        design = given(
            max_mixing_factor=n if family == "unconstrained" else options.max_mixing_factor,
            design_ebno_db=options.design_ebno,
        )
        return generate_constrained_code(k, n, **design)[0]

    return {"5g": ranked_5g, "rm": reed_muller}[family](k, n)
