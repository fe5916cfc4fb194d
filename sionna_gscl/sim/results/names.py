"""Words for what a row stores, as tables and legends say them."""

import functools
import hashlib
import json
import re

import numpy as np

from sionna_gscl.codes.families.rankings import ranking_5g, row_weights

# All else is shown as it is.
_SPELLINGS = {"awgn": "AWGN", "rayleigh": "Rayleigh", "hard": "hard decisions"}
_SPELLINGS |= {"phase": "unknown phase", "1 hypotheses": "pilot estimate"}
_SPELLINGS |= {"1 pilots": "1 pilot", "1 gains": "1 gain", "1 antennas": "1 antenna"}
_LONGEST_VALUE = 16
_LARGEST_GAMMA_TO_NAME = 20  # beyond it, the paper's list of 2^γ is out of reach anyway


class Detail(str):
    """Words that a legend has only where two schemes would otherwise have one name."""


@functools.lru_cache(maxsize=256)
def of_code(n: int, frozen_mask: str, crc: str, precoder: str, matching: str) -> tuple[str, ...]:
    """The kind of code, and an ID unless it is the only one of its kind and size."""
    if not re.fullmatch("0x[0-9a-f]+", frozen_mask):  # a user's own link
        return ()
    mark = Detail("code ID " + _hash(f"{frozen_mask} {crc} {precoder} {matching}"))
    if matching.endswith("systematic") or "scrambled" in matching:
        rest, _, last = matching.rpartition(" + ")
        name, *marks = of_code(n, frozen_mask, crc, precoder, rest)
        return f"{last.split()[0]} {name}", *[mark] * bool(marks or "scrambled" in last)
    if matching.startswith("nr-"):
        name = "5G " + matching[3:].upper()
        return (name,) if matching in ("nr-uci", "nr-bch") else (name, mark)
    if precoder.startswith("linear"):
        return "linear code", mark
    mask = int(frozen_mask, 16)
    known = "" if matching else _frozen_set(n, mask)
    if precoder.startswith("PAC"):
        name = precoder.removesuffix(" 133")  # the usual polynomial and profile go without saying
        name += " (5G polar profile)" if known == "5G polar" else ""
    elif precoder or matching:
        how = "interleaved" if matching.startswith(f"from {n} ") else "rate-matched"
        name, known = "precoded polar" if precoder else f"{how} polar", ""
    else:
        gamma = mask.bit_length() - mask.bit_count()
        name = known or (f"polar with γ = {gamma}" if gamma <= _LARGEST_GAMMA_TO_NAME else "polar")
    degree, _, variant = crc.partition(" ")
    name += f" + {degree}" if degree else ""
    return (name,) if known and not variant else (name, mark)


def of_decoder(decoder: str, is_exact: bool, stop_ratio: float | None) -> list[str]:
    if decoder == "merge":  # which is not exact if the channel is not known
        return ["exact" if is_exact else "merge engine"]
    name = re.sub(r"ordered (\d+)", r"OSD of \1 words", decoder.replace("list ", "SCL-"))
    if stop_ratio is None:
        return [name]
    stop = Detail(f"stop at {stop_ratio:g} nats")
    # That version's adaptive list had other stages, and was stored without the word.
    return [name, stop] if "adaptive" in name else [f"adaptive {name}", stop, Detail("version 0.2")]


def of_channel(channel: str) -> str:
    return " ".join(_SPELLINGS.get(word, word) for word in channel.split("-"))


def of_parameter(key: str, value: object) -> str:
    """Such as "4 gains", "speed = 3.5", or a hash for a long value."""
    key, text = key.replace("_", " "), value if isinstance(value, str) else json.dumps(value)
    if value is True:
        return key
    if key.endswith("s") and text.isdecimal():
        return _SPELLINGS.get(f"{text} {key}", f"{text} {key}")
    return f"{key} = {text}" if len(text) <= _LONGEST_VALUE else f"{key} ID {_hash(text)}"


def _frozen_set(n: int, mask: int) -> str:
    """The name of the frozen set, if it is one that a table or a rule fixes."""
    if n & (n - 1) or not 0 < mask < (1 << n) - 1:
        return ""
    is_frozen = np.array([mask >> position & 1 for position in range(n)], bool)
    if row_weights(n)[is_frozen].max() < row_weights(n)[~is_frozen].min():
        return "Reed-Muller"
    is_5g = 32 <= n <= 1024 and is_frozen[ranking_5g(n)[: mask.bit_count()]].all()
    return "5G polar" if is_5g else ""


def _hash(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:4]
