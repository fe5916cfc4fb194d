"""The numbers in a text or CSV file, and in AFF3CT's format."""

import csv
import itertools
import re

from sionna_gscl.arguments import arg
from sionna_gscl.codes.storage.parsing.arrays import NUMBER, Array, Row, arrays_in, number
from sionna_gscl.codes.storage.parsing.entries import Entry

# What programs write for a missing number. It must not be skipped as a title or a comment.
_MISSING = re.compile(r"[+-]?(nan|inf)|n/?a|null|none|#N/A|#[A-Z/0]+[!?]", re.IGNORECASE)
_COMMENT = re.compile(r"(#(?!N/A|[A-Z/0]+[!?])|(?<!\S)%|//|```).*")
_HEXADECIMAL = re.compile("(0x)?[0-9a-f]+", re.IGNORECASE)
_BITS = re.compile("[01]{5,}")  # more digits than a position has
_NUMBER_OR_RANGE = re.compile(r"\d{1,3}((-|–|:|\.\.)[1-9]\d*)?")  # but not a date


def arrays_in_text(text: str, n: int | None) -> tuple[list[Array], list[Entry]]:
    """The arrays of numbers, and any columns that hold only words."""
    if mask := _hexadecimal_mask(text, n):
        return arrays_in([("", mask)]), []
    text, words = _without_columns_of_words(text)
    rows, names = rows_in(text)
    flat = [(place, token) for place, tokens in rows for token in tokens]
    if len(flat) > 3 and _is_aff3ct_start(flat[0][1], flat[1][1]):
        return [_from_aff3ct(flat)], []
    return arrays_in(rows, names), words


def rows_in(text: str) -> tuple[list[Row], list[str]]:
    """The place and the cells of each line below the titles, and the words of the last title."""
    bare = re.sub(r"""[\[\]{}"'\\\u200b]""", " ", _COMMENT.sub("", text)).split("\n")
    lines = [(f"line {i}", line.strip(" ")) for i, line in enumerate(bare, 1) if _tokens(line)]
    titles = list(itertools.takewhile(lambda line: _is_title(_tokens(line[1])), lines))
    lines, names = lines[len(titles) :], []
    if titles:
        header = titles[-1][1]
        names = [""] * (header[0] in ",;\t") + _tokens(header)
    if re.match(r"[,;\t] *0\n0[,;\t]", "\n".join(line for _, line in lines[:2])):
        names = ["", *_tokens(lines.pop(0)[1])]  # what pandas calls a column without a name
    if names[:1] == [""] and all(re.fullmatch(r"\d+[,;]", line) for _, line in lines):
        raise ValueError(f"its column {names[-1]!r} is empty; export it again.")

    has_reals = _has_decimal_commas([line for _, line in lines])
    rows: list[Row] = [(place, _tokens(line, has_reals)) for place, line in lines]
    if all(_BITS.fullmatch(token) for _, tokens in rows for token in tokens):
        rows = [(place, list("".join(tokens))) for place, tokens in rows]
    return rows, names


def _hexadecimal_mask(text: str, n: int | None) -> list[str] | None:
    """The bits of a mask that is written as n / 4 hexadecimal digits, position 0 first."""
    lines = filter(None, map(_tokens, re.sub("[\"']", " ", _COMMENT.sub("", text)).split("\n")))
    data = itertools.dropwhile(lambda line: not all(map(_HEXADECIMAL.fullmatch, line)), lines)
    tokens = [token.lower().removeprefix("0x") for line in data for token in line]
    digits = "".join(tokens)
    if len(digits) < 4 or len(set(map(len, tokens))) > 1 or not _HEXADECIMAL.fullmatch(digits):
        return None
    has_letters = bool(re.search("[a-df]|e$", digits) and re.search(r"\d", digits))
    if 4 * len(digits) == n and (len(tokens) == 1 or (has_letters and len(tokens[0]) > 1)):
        return list(f"{int(digits, 16):0{n}b}")
    if has_letters and len(tokens) == 1:
        raise ValueError(
            f"it holds {len(digits)} hexadecimal digits. If they are a mask with position 0 "
            f"first, say {arg('n', 4 * len(digits))}; write any leading zeros too."
        )
    return None


def _without_columns_of_words(text: str) -> tuple[str, list[Entry]]:
    """The text without any columns that hold only words, such as remarks, and those columns."""
    for delimiter in ";\t, ":
        try:
            rows = list(csv.reader(text.splitlines(), delimiter=delimiter, skipinitialspace=True))
        except csv.Error:  # a line too long to be a table's
            continue
        table = [row for row in rows if sum(map(bool, row)) > 1]
        table = [row for row in table if len(row) == len(table[-1])]
        columns = [(name.strip(), cells) for name, *cells in zip(*table, strict=True)]
        is_kept = [not _are_words([name]) or not _are_words(cells) for name, cells in columns]
        if len(table) > 2 and any(is_kept) and not all(is_kept):
            kept = (itertools.compress(r, is_kept) if len(r) == len(is_kept) else r for r in rows)
            words = [Entry(*each) for each, keep in zip(columns, is_kept, strict=True) if not keep]
            return "\n".join(map(delimiter.join, kept)), words
    return text, []


def _are_words(cells: list[str]) -> bool:
    firsts = [tokens[0] for tokens in map(_tokens, cells) if tokens]
    return (
        bool(firsts)
        and not any(map(NUMBER.fullmatch, firsts))
        and not all(map(_MISSING.fullmatch, firsts))
    )


def _tokens(line: str, has_decimal_commas: bool = False) -> list[str]:
    # Beside semicolons or tabs, a comma before zeros is a decimal comma.
    if re.search(r"[;\t]", line.strip()) and not re.search(r",(?!0+(\b|e))", line.lower()):
        has_decimal_commas = True
    return [t for t in re.split(r"[\s;|]+" if has_decimal_commas else r"[\s;|,]+", line) if t]


def _has_decimal_commas(lines: list[str]) -> bool:
    """Commas are decimal if the digits before them repeat, as no position or row number would."""
    cells = [cell for line in lines for cell in _tokens(line, has_decimal_commas=True)]
    pairs = [cell.split(",") for cell in cells if "," in cell]
    return (
        all(map(NUMBER.fullmatch, cells))
        and len({whole for whole, _ in pairs}) < len(pairs)
        and any(fraction not in ("", "0", "1") for _, fraction in pairs)
    )


def _is_title(tokens: list[str]) -> bool:
    """A line is data if it begins with a number, ends in two, or lists ranges such as 0-6."""
    if all(map(_NUMBER_OR_RANGE.fullmatch, tokens)):
        return False
    is_number = [bool(NUMBER.fullmatch(token)) for token in tokens]
    return not (is_number[0] or all(is_number[-2:]) or _MISSING.fullmatch(tokens[0]))


def _is_aff3ct_start(length: str, channel: str) -> bool:
    return length[0] in "123456789" and channel[0].isalpha() and not NUMBER.fullmatch(channel)


def _from_aff3ct(tokens: list[tuple[str, str]]) -> Array:
    """The length, the channel's name and its sigma, and then the positions, best first."""
    (place, length), (name_place, name), _, *indices = tokens
    if number(length, place) != len(indices):
        raise ValueError(
            f"{name_place} holds {name!r}, as in an AFF3CT file, but then {length} indices should "
            f"follow the sigma, and {len(indices)} do. Correct the count, or remove the text."
        )
    return arrays_in([(place, [token]) for place, token in indices])[0].literally("best-first")
