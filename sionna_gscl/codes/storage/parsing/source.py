"""Arrays and numbers that MATLAB, C or Python source assigns. The source is never run."""

import re
from typing import Any

from sionna_gscl.codes.storage.parsing.arrays import NUMBER
from sionna_gscl.codes.storage.parsing.entries import Entry

_COMMENT = re.compile(
    r"/\*.*?(\*/|\Z)|^%\{$.*?(^%\}$|\Z)|(//|%|#(?!define))[^\n]*|\.\.\. *\n", re.S | re.M
)
_CONVERSION = r"(?:(?:\w+\.)*(?:(?:as)?array|tensor|constant|u?int\d+|logical|double|c) ?\(\s*)"
# Anything that computes, such as `fliplr([...])` or `[...] + 1`, must not match.
_ARRAY = re.compile(
    rf"""(?: \b(?P<name>\w+) (?:\ ?\[\w*\])* (?::\ [\w.\[\]]+)?      # name[size] or name: type
             \ * (?:=|<-|(?=\{{)) \s* | \A\s* )                      # =, or no name at all
    (?:{_CONVERSION} | (?=[\[{{(]))                                  # np.array( or int32(
    (?P<cells> [\[{{(]? (?: [-+\w.,;:\s\[\]}}] | (?<!\w)\{{ )*? [\]}})] )
    (?:,\s*(?:dtype\ ?=\ ?)?[\w."']+\)|\))?                          # the conversion's end
    (?P<transposed>')? \ * (?:;|$)""",
    re.VERBOSE | re.MULTILINE,
)
_SCALAR = re.compile(r"(?:\b(\w+) *= *|#define +(\w+) +)['\"]?(\d\w*)['\"]? *(?:[;,]|$)", re.M)
_MATLAB_MATRIX = re.compile(r"\[([01;\s]|,(?![ \t]*\n))+\]")  # in which a new line begins a new row
_LINE_OF_NUMBERS = re.compile(r"^[ \t,\[\"']*\d", re.MULTILINE)


def assignments(text: str) -> list[Entry]:
    """What each name is given, or nothing unless the text is source that assigns an array."""
    arrays: dict[str, Any] = {}

    def take(match: re.Match[str]) -> str:
        if not (rows := _rows(match)):
            return match[0]
        name = match["name"] or ""
        arrays[f"{name}_{len(arrays) + 1}" if name in arrays else name] = rows
        return ";"

    rest = _ARRAY.sub(take, _COMMENT.sub(" ", text))
    if not arrays or _LINE_OF_NUMBERS.search(rest):  # a list, titled like "code = (32, 17)"
        return []
    scalars = {a or b: int(v) if v.isdigit() else v for a, b, v in _SCALAR.findall(rest)}
    changed = _changed_names(_SCALAR.sub(";", rest))
    for name in arrays.keys() & changed:
        raise ValueError(f"it changes {name} later, and is never run; save the final array.")
    entries = [Entry(name, value) for name, value in (scalars | arrays).items()]
    return [entry for entry in entries if not (entry.is_size and entry.name in changed)]


def _rows(array: re.Match[str]) -> list[list[str]]:
    """The cells of each row, or no rows if the first cell is not a number."""
    row_end = r"[;\]\n]" if _MATLAB_MATRIX.fullmatch(array["cells"]) else r"[;\]}]"
    cells = re.sub(r"^\[\s+", "", array["cells"])
    rows = [re.findall(r"[^\s,\[{()]+", row) for row in re.split(row_end, cells)]
    if not (rows[0] and NUMBER.fullmatch(rows[0][0])):
        return []
    rows = list(filter(None, rows))
    if array["transposed"] and len(rows) > 1 and len(set(map(len, rows))) == 1:
        return list(map(list, zip(*rows, strict=True)))
    return rows


def _changed_names(source: str) -> set[str]:
    """The names that begin a statement such as `a(1) = 0`, `a += b` or `a.append(1)`."""
    change = r"[(\[][^;\n]*[)\]] *=(?!=)| *[-+*]?=(?!=)|\.\w+\("
    return set(re.findall(rf"(?:^|;)[ \t]*(\w+)(?:{change})", source, re.MULTILINE))
