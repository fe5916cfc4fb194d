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


def threshold_name(threshold: float) -> str:
    number = f"{threshold:g}".replace("inf", r"\infty")
    number = re.sub(r"e\+?(-?)0*(\d+)", r"\\cdot 10^{\1\2}", number)
    return f"$T = {{{number}}}$"


def ebno_name(ebno_db: float) -> str:
    return f"{EBNO} = {ebno_db:g} dB".replace("-", "−")


def scheme_names(schemes: list[Configuration]) -> list[str]:
    """Number the names that several schemes share."""
    names = [s.label or re.sub(r"γ = (\d+)", r"$\\gamma = \1$", s.name) for s in schemes]
    return [
        name if names.count(name) == 1 else f"{name} #{names[: i + 1].count(name)}"
        for i, name in enumerate(names)
    ]
