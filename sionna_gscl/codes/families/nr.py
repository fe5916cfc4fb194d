"""The polar codes of 5G NR, as 3GPP TS 38.212 defines them.

In the standard's letters, A counts the payload, K adds the CRC, E is the transmitted length
and N the mother code's.
"""

import dataclasses
import math

import numpy as np

from sionna_gscl.arguments import whole_number
from sionna_gscl.codes.binary import Bits, Positions
from sionna_gscl.codes.code import Code
from sionna_gscl.codes.crc import Crc, crc_length, parity_rows
from sionna_gscl.codes.families.nr_interleavers import channel_order, input_order, sub_block_order
from sionna_gscl.codes.families.rankings import ranking_5g, row_weights

MESSAGES = ("uci", "dci", "bch")

_MAX_SENT_LENGTH = 8192
_SHORTEST_PAYLOAD = 12
_RNTI_BITS = 16


def nr_code(k: int, n: int, message: str = "uci", rnti: int = 0) -> Code:
    """The code that sends a `message` of k payload bits in n bits."""
    k, n, rnti = whole_number("k", k, 1), whole_number("n", n, 1), whole_number("rnti", rnti)
    _check(k, n, message, rnti)
    is_uplink, padded = message == "uci", max(k, _SHORTEST_PAYLOAD)
    degree = "CRC24C" if not is_uplink else "CRC6" if k < 20 else "CRC11"
    with_crc, parity_checks = padded + crc_length(degree), 3 * (degree == "CRC6")
    if n < with_crc + parity_checks:
        raise ValueError(
            f"n = {n} is too small: with its CRC, padding and parity checks, a {message.upper()} "
            f"of {k} bits needs at least {with_crc + parity_checks}."
        )

    mother = _mother_length(with_crc, n, longest=1024 if is_uplink else 512)
    sent_pos, barred, shortened = _rate_matching(with_crc, n, mother)
    ranking = ranking_5g(mother)
    usable = ranking[~np.isin(ranking, barred)]
    if len(usable) < with_crc + parity_checks:
        raise ValueError(f"n = {n} is too small: puncturing leaves too few positions; raise it.")
    used = usable[-(with_crc + parity_checks) :]
    parity_pos = _parity_check_positions(used, n - with_crc, mother) if parity_checks else used[:0]
    info_pos = np.setdiff1d(used, parity_pos)

    crc = Crc.of(degree, with_crc, None if is_uplink else np.argsort(input_order(with_crc)))
    if message == "dci":
        constant = _dci_constant(padded, rnti)[input_order(with_crc)]
        crc, kept = _without_padding(dataclasses.replace(crc, constant=constant), k)
        info_pos = info_pos[kept]
    return Code(
        mother,
        np.setdiff1d(np.arange(mother), info_pos),
        crc,
        _parity_check_precoder(info_pos, parity_pos, mother) if parity_checks else None,
        sent_pos[channel_order(n)] if is_uplink else sent_pos,
        tuple(sorted(shortened.tolist())),
    )


def _check(k: int, n: int, message: str, rnti: int) -> None:
    if not isinstance(message, str) or message not in MESSAGES:
        raise ValueError(f'message must be "uci", "dci" or "bch", got {message!r}.')
    if rnti and message != "dci":
        raise ValueError(f"Only a DCI carries an RNTI; leave rnti out for a {message.upper()}.")
    if rnti >> _RNTI_BITS:
        raise ValueError(f"rnti has {_RNTI_BITS} bits, so it must be at most 65535; got {rnti}.")
    if n > _MAX_SENT_LENGTH:
        raise ValueError(f"n = {n} is too large: the standard sends at most {_MAX_SENT_LENGTH}.")
    if message == "uci" and k < _SHORTEST_PAYLOAD:
        raise ValueError(
            f"The standard uses no polar code for a UCI under {_SHORTEST_PAYLOAD} bits, but its "
            f"codes for small blocks; got k = {k}."
        )
    if message == "uci" and (k >= 1013 or (k >= 360 and n >= 1088)):
        raise ValueError(
            f"The standard splits a UCI of {k} bits in {n} into two code blocks. One block holds "
            "k below 360, or k below 1013 with n below 1088."
        )
    if message == "dci" and k > 140:
        raise ValueError(f"A DCI has at most 140 payload bits, got k = {k}.")
    if message == "bch" and (k, n) != (32, 864):
        raise ValueError(f"The BCH always has k = 32 and n = 864, got k = {k} and n = {n}.")


def _mother_length(with_crc: int, sent: int, longest: int) -> int:
    length = 1 << (sent - 1).bit_length()
    if 16 * sent <= 9 * length and 16 * with_crc < 9 * sent:
        length //= 2  # a little repetition beats much puncturing
    return max(32, min(length, 1 << (8 * with_crc - 1).bit_length(), longest))


def _rate_matching(with_crc: int, sent: int, mother: int) -> tuple[Positions, Positions, Positions]:
    """The positions that are sent, those that may carry no information, and the shortened."""
    order = sub_block_order(mother)
    if sent >= mother:
        return np.resize(order, sent), order[:0], order[:0]
    if 16 * with_crc > 7 * sent:
        return order[:sent], order[sent:], order[sent:]
    weak = 3 * mother / 4 - sent / 2 if 4 * sent >= 3 * mother else 9 * mother / 16 - sent / 4
    return order[-sent:], np.append(order[:-sent], np.arange(math.ceil(weak))), order[:0]


def _parity_check_positions(worst_first: Positions, redundancy: int, mother: int) -> Positions:
    if redundancy + 3 <= 192:
        return worst_first[:3]
    best_first = worst_first[:2:-1]
    return np.append(worst_first[:2], best_first[row_weights(mother)[best_first].argmin()])


def _parity_check_precoder(info_pos: Positions, parity_pos: Positions, mother: int) -> Bits:
    precoder = np.eye(mother, dtype=np.uint8)
    distance = parity_pos - info_pos[:, None]
    precoder[np.ix_(info_pos, parity_pos)] = (distance > 0) & (distance % 5 == 0)
    return precoder


def _dci_constant(payload: int, rnti: int) -> Bits:
    """What the 24 leading ones and the RNTI add to the payload and its CRC."""
    from_ones = np.bitwise_xor.reduce(parity_rows("CRC24C", 24 + payload)[:24])
    from_rnti = rnti >> np.arange(24)[::-1] & 1
    return np.pad(from_ones ^ from_rnti, (payload, 0)).astype(np.uint8)


def _without_padding(crc: Crc, k: int) -> tuple[Crc, Positions]:
    """Padding zeros are frozen bits: the outer code on the other positions, and which they are."""
    kept = np.setdiff1d(np.arange(len(crc.constant)), crc.payload_at[k:])
    payload_at = np.searchsorted(kept, crc.payload_at[:k])
    generator, checks = crc.generator[:k, kept], crc.checks[:, kept]
    return Crc(crc.degree, generator, checks, crc.constant[kept], payload_at), kept
