"""Names and numbers as they are typeset."""

import re
from collections.abc import Collection

from matplotlib.mathtext import MathTextParser
from matplotlib.text import Text

EBNO = r"$E_\mathrm{b}/N_0$"


def set_text(artist: Text, text: str) -> None:
    """Typeset what stands between dollar signs, or show it as it is if it is no formula."""
    try:
        MathTextParser("path").parse(text.replace("\n", " ") if "$" in text else "")
        is_typeset = True
    except ValueError:
        is_typeset = False
    artist.set(text=text, parse_math=is_typeset, usetex=False)


def value_names(field: str, values: Collection[float]) -> dict[float, str]:
    """Typeset values of "ebno_db" or "threshold", with enough digits to tell them apart."""
    digits = next(d for d in range(4, 18) if len({f"{x:.{d}g}" for x in values}) == len(values))
    names = {}
    for value in sorted(values):
        number = f"{value:.{digits}g}".replace("inf", r"\infty")
        number = re.sub(r"e\+?(-?)0*(\d+)", r"\\cdot 10^{\1\2}", number)
        names[value] = f"$T = {{{number}}}$" if field == "threshold" else f"{EBNO} = ${number}$ dB"
    return names
