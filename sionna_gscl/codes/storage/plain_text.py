"""The numbers in a text or CSV file, and in AFF3CT's format."""

import itertools
import re

from sionna_gscl.codes.storage.arrays import NUMBER, Array, arrays_in, number

# What stands where a number went missing. It must pass for neither a title nor a comment.
_MISSING = re.compile(r"[+-]?(nan|inf)|n/?a|null|none|#N/A|#[A-Z/0]+[!?]", re.IGNORECASE)
_COMMENT = re.compile(r"(#(?!N/A|[A-Z/0]+[!?])|(?<!\S)%|//|```).*")
_BITS = re.compile("[01]{8,}")


def arrays_in_text(text: str) -> list[Array]:
    bare = re.sub(r"""[\[\]{}"'\u200b]""", " ", _COMMENT.sub("", text)).split("\n")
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
    rows = [(place, _tokens(line, has_reals)) for place, line in lines]
    flat = [(place, token) for place, tokens in rows for token in tokens]
    if len(flat) > 3 and _is_aff3ct_start(flat[0][1], flat[1][1]):
        return [_from_aff3ct(flat)]
    if all(_BITS.fullmatch(token) for _, token in flat):
        rows = [(place, list("".join(tokens))) for place, tokens in rows]
    return arrays_in(rows, names)


def _tokens(line: str, has_decimal_commas: bool = False) -> list[str]:
    # Beside semicolons or tabs, a comma before zeros is a decimal comma.
    if re.search(r"[;\t]", line.strip()) and not re.search(r",(?!0+(\b|e))", line.lower()):
        has_decimal_commas = True
    return [t for t in re.split(r"[\s;|]+" if has_decimal_commas else r"[\s;|,]+", line) if t]


def _has_decimal_commas(lines: list[str]) -> bool:
    """Before a comma that separates, neither a position nor a row's number would come twice."""
    cells = [cell for line in lines for cell in _tokens(line, has_decimal_commas=True)]
    pairs = [cell.split(",") for cell in cells if "," in cell]
    return (
        all(map(NUMBER.fullmatch, cells))
        and len({whole for whole, _ in pairs}) < len(pairs)
        and any(fraction not in ("", "0", "1") for _, fraction in pairs)
    )


def _is_title(tokens: list[str]) -> bool:
    """Text that ends in a run of numbers may be data, so it is never skipped."""
    is_number = [bool(NUMBER.fullmatch(token)) for token in tokens]
    return not (is_number[0] or all(is_number[-2:]) or _MISSING.fullmatch(tokens[0]))


def _is_aff3ct_start(length: str, channel: str) -> bool:
    return length[0] in "123456789" and channel[0].isalpha() and not NUMBER.fullmatch(channel)


def _from_aff3ct(tokens: list[tuple[str, str]]) -> Array:
    (place, length), (name_place, name), _, *indices = tokens
    if number(length, place) != len(indices):
        raise ValueError(
            f"{name_place} holds {name!r}, as in an AFF3CT file, but then {length} indices should "
            f"follow the sigma, and {len(indices)} do. Mend the count, or remove the text."
        )
    return arrays_in([(place, [token]) for place, token in indices])[0].literally("best-first")
