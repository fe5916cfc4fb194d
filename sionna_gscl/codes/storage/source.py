"""Arrays and numbers that MATLAB, C or Python source assigns. The source is never run."""

import re
from typing import Any

from sionna_gscl.codes.storage.arrays import NUMBER

_COMMENT = re.compile(
    r"/\*.*?(\*/|\Z)|^%\{$.*?(^%\}$|\Z)|(//|%|#(?!define))[^\n]*|\.\.\. *\n", re.S | re.M
)
_CONVERSION = r"(?:(?:\w+\.)*(?:(?:as)?array|tensor|constant|u?int\d+|logical|double|c) ?\(\s*)"
# Anything that computes, such as `fliplr([...])` or `[...] + 1`, must not match.
_ARRAY = re.compile(
    rf"""(?: \b(?P<name>\w+) (?:\ ?\[\w*\])* (?::\ [\w.\[\]]+)? \ * (?:=|<-|(?=\{{)) \s* | \A\s* )
    (?:{_CONVERSION} | (?=[\[{{(]))
    (?P<cells> [\[{{(]? (?: [-+\w.,;:\s\[\]}}] | (?<!\w)\{{ )*? [\]}})] )
    (?:,\s*(?:dtype\ ?=\ ?)?[\w."']+\)|\))? '? \ * (?:;|$)""",
    re.VERBOSE | re.MULTILINE,
)
_MATLAB_MATRIX = re.compile(r"\[[01;\s]+\]")  # in which a new line begins a new row
_CHANGE = r"([(\[].*[)\]] *=(?!=)| *[-+*]?=(?!=)|\.\w+\()"
_PLAIN_NUMBERS = re.compile(r"^[ \t,\[\"']*\d", re.MULTILINE)
_SCALAR = re.compile(r"(?:\b(\w+) *= *|#define +(\w+) +)['\"]?(\d\w*)['\"]? *(?:[;,]|$)", re.M)


def assignments(text: str) -> dict[str, Any]:
    """What each name is given, or nothing if the text is no source with an array in it."""
    found: dict[str, Any] = {}

    def take(match: re.Match[str]) -> str:
        row_end = r"[;\]\n]" if _MATLAB_MATRIX.fullmatch(match["cells"]) else r"[;\]}]"
        cells = re.sub(r"^\[\s+", "", match["cells"])
        rows = [re.findall(r"[^\s,\[{()]+", row) for row in re.split(row_end, cells)]
        if not (rows[0] and NUMBER.fullmatch(rows[0][0])):
            return match[0]
        name = match["name"] or ""
        found[f"{name}_{len(found) + 1}" if name in found else name] = list(filter(None, rows))
        return ""

    rest = _ARRAY.sub(take, _COMMENT.sub(" ", text))
    if not found or _PLAIN_NUMBERS.search(rest):  # under a title such as "code = (32, 17)"
        return {}
    for name in filter(None, found):
        if re.search(rf"^[ \t]*{name}{_CHANGE}", rest, re.MULTILINE):
            raise ValueError(f"it changes {name} later, and is never run; save the final array.")
    scalars = {
        name or macro: int(v) if v.isdigit() else v for name, macro, v in _SCALAR.findall(rest)
    }
    return scalars | found
