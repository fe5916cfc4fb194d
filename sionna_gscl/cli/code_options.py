"""From the command's options to a code."""

import inspect
from argparse import ArgumentParser, Namespace
from dataclasses import replace
from pathlib import Path

from sionna_gscl.arguments import power_of_two, whole_number
from sionna_gscl.cli.values import given
from sionna_gscl.codes.checks import checked_length, checked_precoder
from sionna_gscl.codes.code import Code
from sionna_gscl.codes.crc import Crc, crc_length
from sionna_gscl.codes.families.construction import generate_constrained_code
from sionna_gscl.codes.families.nr import MESSAGES, nr_code
from sionna_gscl.codes.families.pac import generate_pac_code
from sionna_gscl.codes.families.rankings import ranked_5g, reed_muller
from sionna_gscl.codes.precoders import convolution, octal
from sionna_gscl.codes.storage.hints import KINDS, SETS, Hints
from sionna_gscl.codes.storage.read import read_code

_MOTHER_CODES = ["constrained", "unconstrained", "5g", "rm", "pac"]
_APPLIES_TO = {
    "max_mixing_factor": ["constrained"],
    "design_ebno": ["constrained", "unconstrained"],
    "polynomial": ["pac", "file"],
    **dict.fromkeys(
        ["read_as", "mask_ones", "one_based", "zero_based", "bit_reversed", "array"], ["file"]
    ),
}
_BCH_SIZE = {"k": 32, "n": 864}


def add_code_options(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("code (defaults in brackets)")
    add, either = group.add_argument, group.add_mutually_exclusive_group().add_argument
    add("--n", type=int, help="the length: a power of two, or for nr-* the transmitted bits")
    add("--k", type=int, help="the payload bits, without the CRC")
    either("--code", type=str.lower, choices=[*_MOTHER_CODES, *(f"nr-{m}" for m in MESSAGES)],
           help="the construction (constrained: the paper's, which is weak)")  # fmt: skip
    either("--code-file", type=Path, metavar="FILE", help="positions, a mask or a ranking")
    add("--crc", type=_crc_degree, help="6, 11, 16, 24A, 24B or 24C, with or without CRC before it")
    add("--polynomial", metavar="OCTAL", help="the convolution of a PAC code (133)")
    add("--max-mixing-factor", type=int, metavar="G", help="the constraint on γ (8)")
    add("--design-ebno", type=float, metavar="DB", help="where density evolution ranks (4)")

    group = parser.add_argument_group("how to read a code file, where it does not show")
    add, meaning = group.add_argument, group.add_mutually_exclusive_group().add_argument
    meaning("--read-as", choices=KINDS, help="a set, a ranking, or a value for each position")
    meaning("--mask-ones", choices=SETS, help="what a 1 means in a mask")
    base = group.add_mutually_exclusive_group().add_argument
    base("--one-based", action="store_true", default=None, help="the file counts from 1")
    base("--zero-based", action="store_true", default=None, help="the file counts from 0")
    add("--bit-reversed", action="store_true", default=None, help="its indices are bit-reversed")
    add("--array", metavar="NAME", help="the key, variable or column to read")


def family_of(options: Namespace) -> str:
    return "file" if options.code_file else options.code or "constrained"


def code_from(options: Namespace) -> Code:
    """The code that the options describe, after a line that says how it came about."""
    code, line = described_code(options)
    print(line, flush=True)
    return code


def described_code(options: Namespace, family: str | None = None) -> tuple[Code, str]:
    """The code that the options describe, or its like in another `family`, and that line."""
    for option, families in _APPLIES_TO.items():
        if getattr(options, option) is not None and family_of(options) not in families:
            flags = ["--code-file" if name == "file" else f"--code {name}" for name in families]
            flag = option.replace("_", "-")
            raise ValueError(f"--{flag} is only for {' and '.join(flags)}; drop it.")
    family = family or family_of(options)
    size = (_BCH_SIZE if family == "nr-bch" else {}) | given(k=options.k, n=options.n)
    if family != "file" and len(size) < 2:
        raise ValueError("Give the code as --n and --k, or as --code-file.")
    size = {name: whole_number(f"--{name}", value, minimum=1) for name, value in size.items()}

    if family.startswith("nr-"):
        code, origin = _of_the_standard(family, size, options)
    else:
        check_bits = crc_length(options.crc) if options.crc else 0
        k = size["k"] + check_bits if "k" in size else None
        if family == "file":
            code, origin = _from_file(k, check_bits, options)
        else:
            code, origin = _constructed(family, size["k"] + check_bits, size["n"], options)
        if options.crc:
            if code.k_polar <= check_bits:
                raise ValueError(f"--crc takes all {code.k_polar} information bits; shorten it.")
            code = replace(code, crc=Crc.of(options.crc, code.k_polar))
    with_crc = f" with {code.crc.degree}" if code.crc else ""
    return code, f"code: ({code.n},{code.k}){with_crc}, {origin}"


def _crc_degree(text: str) -> str:
    return "CRC" + text.upper().removeprefix("CRC").lstrip("-")


def _of_the_standard(family: str, size: dict[str, int], options: Namespace) -> tuple[Code, str]:
    if options.crc:
        raise ValueError(f"The standard sets the CRC of --code {family}; drop --crc.")
    message = family.removeprefix("nr-")
    code = nr_code(size["k"], size["n"], message)
    return code, f"the {message.upper()} of TS 38.212, from a mother code of length {code.n_polar}"


def _from_file(k: int | None, check_bits: int, options: Namespace) -> tuple[Code, str]:
    hints = Hints(
        n=options.n,
        k=k,
        first=1 if options.one_based else 0 if options.zero_based else None,
        mask_ones=options.mask_ones,
        read_as=options.read_as,
        bit_reversed=bool(options.bit_reversed),
        array=options.array,
        crc_length=check_bits,
    )
    code, how = read_code(options.code_file, hints)
    if options.polynomial is not None:
        if code.precoder is not None:
            raise ValueError(f"{options.code_file} has its own precoder; drop --polynomial.")
        code, convolved = _with_convolution(code, options)
        how += f", and given {convolved}"
    return code, f"{options.code_file} read as {how}"


def _constructed(family: str, k: int, n: int, options: Namespace) -> tuple[Code, str]:
    try:
        power_of_two("--n", n)
    except ValueError as error:
        raise ValueError(f"{error} --code nr-uci and nr-dci take other lengths.") from None
    n = checked_length(n)
    if k > n:
        raise ValueError(f"{k} information bits, any CRC included, do not fit in --n {n}.")
    if family == "5g":
        return Code(n, ranked_5g(k, n)), "by the 5G ranking, without rate matching"
    if family == "rm":
        return Code(n, reed_muller(k, n)), "a Reed-Muller code"
    if family == "pac":
        code, convolved = _with_convolution(Code(n, generate_pac_code(k, n)[0]), options)
        return code, f"a PAC code with {convolved}"

    limit = n if family == "unconstrained" else options.max_mixing_factor
    design = inspect.signature(generate_constrained_code).bind(
        k, n, **given(max_mixing_factor=limit, design_ebno_db=options.design_ebno)
    )
    design.apply_defaults()
    origin = f"by density evolution at {design.arguments['design_ebno_db']:g} dB"
    if family == "constrained":
        origin += f" under the paper's constraint γ ≤ {design.arguments['max_mixing_factor']}"
    if options.code is None:
        origin += ". This default is weak: take --code 5g --crc 11, or --code pac"
    return Code(n, generate_constrained_code(*design.args)[0]), origin


def _with_convolution(code: Code, options: Namespace) -> tuple[Code, str]:
    text = options.polynomial
    polynomial = 0o133 if text is None else octal("--polynomial", text)
    precoder = checked_precoder(convolution(polynomial, code.n_polar), code.n_polar)
    return replace(code, precoder=precoder), f"the polynomial {polynomial:o} (octal)"
