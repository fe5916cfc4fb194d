"""Names and numbers as they are typeset."""

import re

from matplotlib.mathtext import MathTextParser
from matplotlib.text import Text

from sionna_gscl.sim.results.rows import Configuration

EBNO = r"$E_\mathrm{b}/N_0$"


def set_text(artist: Text, text: str) -> None:
    """Typeset what stands between dollar signs, or show it as it is if it is no formula."""
    try:
        MathTextParser("path").parse(text.replace("\n", " ") if "$" in text else "")
        is_typeset = True
    except ValueError:
        is_typeset = False
    artist.set(text=text, parse_math=is_typeset, usetex=False)


def value_name(field: str, value: float) -> str:
    """Typeset an "ebno_db" or a "threshold"."""
    number = re.sub(r"e\+?(-?)0*(\d+)", r"\\cdot 10^{\1\2}", f"{value:g}").replace("inf", r"\infty")
    return f"$T = {{{number}}}$" if field == "threshold" else f"{EBNO} = ${number}$ dB"


def scheme_names(schemes: list[Configuration]) -> list[str]:
    """Number the names that several schemes share."""
    names = [s.label or re.sub(r"γ = (\d+)", r"$\\gamma = \1$", s.name) for s in schemes]
    return [
        name if names.count(name) == 1 else f"{name} #{names[: i + 1].count(name)}"
        for i, name in enumerate(names)
    ]
