"""What a configuration is called in tables and legends."""

import functools
import hashlib
import re
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from sionna_gscl.codes.binary import Positions
from sionna_gscl.codes.families.construction import constrained_code
from sionna_gscl.codes.families.pac import pac_code
from sionna_gscl.codes.families.rankings import ranking_5g, row_weights

if TYPE_CHECKING:
    from sionna_gscl.sim.results.rows import Configuration

# Any other word of a channel or a decoder is shown as it is.
_SPELLINGS = {"awgn": "AWGN", "rayleigh": "Rayleigh", "hard": "hard decisions"}
_SPELLINGS |= {"phase": "unknown phase"}
# Above this length, density evolution takes too long to be run for a name.
_LONGEST_TO_CONSTRUCT = 256


def name_of(scheme: "Configuration") -> str:
    """The label, or else all that tells the scheme from any other."""
    return scheme.label or ", ".join(_parts(scheme) + _details(scheme))


def legend_names(schemes: Sequence["Configuration"]) -> tuple[list[str], list[str]]:
    """What all the schemes share, and for each a short name that tells it from the others."""
    parts = [_parts(scheme) for scheme in schemes]
    shared = _common(parts)
    if any(own == shared and not s.label for s, own in zip(schemes, parts, strict=True)):
        del shared[min(1, len(shared) - 1)]  # no name may be empty, so the code's stays in all
    names = []
    for scheme, own in zip(schemes, parts, strict=True):
        twins = [other for other in schemes if not other.label and _parts(other) == own]
        unsaid = shared + _common([_details(twin) for twin in (scheme, *twins)])
        rest = [part for part in own + _details(scheme) if part not in unsaid]
        names.append(scheme.label or ", ".join(rest))
    return shared, [
        name if names.count(name) == 1 else f"{name} #{names[: i + 1].count(name)}"
        for i, name in enumerate(names)
    ]


def _common(lists: list[list[str]]) -> list[str]:
    return [part for part in lists[0] if all(part in other for other in lists)]


def _parts(scheme: "Configuration") -> list[str]:
    """The size, the code, the decoder and the channel, as far as they are known."""
    size = f"({scheme.n},{scheme.k})" if scheme.k else f"n = {scheme.n}"
    decoder = re.sub(r"list (\d+)", r"SCL-\1", _spelt(scheme.decoder))
    if scheme.stop_ratio is not None and "adaptive" not in decoder:
        decoder = f"adaptive {decoder}"
    if scheme.decoder == "merge":  # which is not exact if the channel is not known
        decoder = "exact" if scheme.is_exact else "merge engine"
    pilots = {None: "", 1: "1 pilot"}.get(scheme.pilots, f"{scheme.pilots} pilots")
    count = scheme.hypotheses
    receiver = {None: "", 1: "pilot estimate"}.get(count, f"{count} hypotheses")
    parts = [size, _code_name(scheme)[0], decoder, _spelt(scheme.channel), pilots, receiver]
    return [part for part in parts if part]


def _details(scheme: "Configuration") -> list[str]:
    """What a legend mentions only where two schemes would otherwise have one name."""
    details = []
    if scheme.stop_ratio is not None:
        details.append(f"stop at {scheme.stop_ratio:g} nats")
        if "adaptive" not in scheme.decoder:  # that version's adaptive list had other stages
            details.append("version 0.2")
    if scheme.precision == "double":
        details.append("double precision")
    if not _code_name(scheme)[1]:
        code = scheme.frozen_mask, scheme.crc, scheme.precoder, scheme.rate_matching
        details.append("code ID " + hashlib.sha256(" ".join(code).encode()).hexdigest()[:4])
    return details


def _spelt(words: str) -> str:
    return " ".join(_SPELLINGS.get(word, word) for word in words.split("-"))


@functools.lru_cache(maxsize=256)
def _code_name(scheme: "Configuration") -> tuple[str, bool]:
    """The code's name, and whether it is the only code of its size with that name."""
    if not re.fullmatch("0x[0-9a-f]+", scheme.frozen_mask):  # a user's own link
        return "", True
    if scheme.rate_matching.startswith("nr-"):  # a DCI's code depends on the RNTI
        return "5G " + scheme.rate_matching[3:].upper(), scheme.rate_matching != "nr-dci"
    if scheme.precoder.startswith("linear"):
        return "linear code", False
    mask = int(scheme.frozen_mask, 16)
    frozen = np.flatnonzero([mask >> position & 1 for position in range(mask.bit_length())])
    is_pac = scheme.precoder.startswith("PAC")
    known = None
    if not scheme.rate_matching and (is_pac or not scheme.precoder):
        usual = _usual_frozen_sets(scheme.n, frozen, is_pac)
        known = next((name for name, other in usual if np.array_equal(frozen, other)), None)

    if is_pac:
        name = scheme.precoder.removesuffix(" 133")  # the usual polynomial goes without saying
        name += f" ({known} profile)" if known else ""
    elif scheme.precoder:
        name = "precoded polar"
    else:
        name = "rate-matched polar" if scheme.rate_matching else known or "polar"
    crc, _, crc_variant = scheme.crc.partition(" ")
    return f"{name} + {crc}" if crc else name, known is not None and not crc_variant


def _usual_frozen_sets(n: int, frozen: Positions, is_pac: bool) -> Iterator[tuple[str, Positions]]:
    """What our constructions give for this size, with their names. The cheap ones come first."""
    k, weights = n - len(frozen), row_weights(n)
    may_construct = n <= _LONGEST_TO_CONSTRUCT
    if not 0 < k < n or n & (n - 1) or frozen[-1] >= n:
        return
    yield "" if is_pac else "Reed-Muller", np.flatnonzero(weights <= weights[frozen].max())
    if is_pac and may_construct:
        yield "", pac_code(k, n).frozen_pos
    if 32 <= n <= 1024:
        yield "5G polar", np.sort(ranking_5g(n)[: n - k])
    if may_construct:
        yield "polar", constrained_code(k, n, None).frozen_pos
        yield "constrained polar", constrained_code(k, n).frozen_pos
        gamma = int(frozen[-1]) + 1 - len(frozen)
        yield f"polar with γ ≤ {gamma}", constrained_code(k, n, gamma).frozen_pos
