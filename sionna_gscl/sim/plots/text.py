"""Names and numbers as they are typeset."""

import re
from collections.abc import Collection, Sequence
from operator import attrgetter

from matplotlib.mathtext import MathTextParser
from matplotlib.text import Text

from sionna_gscl.sim.results.names import Detail
from sionna_gscl.sim.results.rows import Configuration

EBNO = r"$E_\mathrm{b}/N_0$"
# Some codes need no guard, so its absence tells an earlier release only among lists of one code.
_kin = attrgetter("label", "n", "frozen_mask", "crc", "precoder", "rate_matching")


def set_text(artist: Text, text: str) -> None:
    """Typeset what stands between dollar signs, or show it as it is if it is no formula."""
    try:
        MathTextParser("path").parse(text.replace("\n", " ") if "$" in text else "")
        is_typeset = True
    except ValueError:
        is_typeset = False
    artist.set(text=text, parse_math=is_typeset, usetex=False)


def legend_names(schemes: Sequence[Configuration]) -> tuple[list[str], list[str]]:
    """What all the schemes share, and for each a short name that tells it from the others."""
    main = {s: [word for word in s.words if not isinstance(word, Detail)] for s in schemes}
    shared = _common(list(main.values()))
    if any(main[s] == shared and not s.label for s in schemes):
        del shared[min(1, len(shared) - 1)]  # no name may be empty, so the code's stays in all
    guards = {s: s.parameters.get("guard") for s in schemes if "list" in s.decoder}
    names = []
    for scheme in schemes:
        twins = [s.words for s in schemes if not s.label and main[s] == main[scheme]]
        unsaid = shared + [x for x in _common([scheme.words, *twins]) if isinstance(x, Detail)]
        words = [scheme.label] if scheme.label else [x for x in scheme.words if x not in unsaid]
        if scheme in guards and len({guards[s] for s in guards if _kin(s) == _kin(scheme)}) > 1:
            words.append(f"guard {guards[scheme]}" if guards[scheme] else "no guard")
        names.append(", ".join(words))
    return shared, [
        name if names.count(name) == 1 else f"{name} #{names[: i + 1].count(name)}"
        for i, name in enumerate(names)
    ]


def _common(lists: list[list[str]]) -> list[str]:
    return [word for word in lists[0] if all(word in other for other in lists)]


def value_names(field: str, values: Collection[float]) -> dict[float, str]:
    """Typeset values of "ebno_db" or "threshold", with enough digits to tell them apart."""
    digits = next(d for d in range(4, 18) if len({f"{x:.{d}g}" for x in values}) == len(values))
    names = {}
    for value in sorted(values):
        number = f"{value:.{digits}g}".replace("inf", r"\infty")
        number = re.sub(r"e\+?(-?)0*(\d+)", r"\\cdot 10^{\1\2}", number)
        names[value] = f"$T = {{{number}}}$" if field == "threshold" else f"{EBNO} = ${number}$ dB"
    return names
