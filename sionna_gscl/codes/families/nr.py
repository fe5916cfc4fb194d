"""The codes of 5G NR's control and broadcast channels, as 3GPP TS 38.212 defines them.

In the standard's letters, A counts the payload, K adds the CRC, E is the transmitted length
and N the mother code's.
"""

import contextlib
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sionna_gscl.arguments import arg, choice, warn, whole_number
from sionna_gscl.codes.binary import Bits, Positions, from_integers, row_reduced, to_integers
from sionna_gscl.codes.code import Code
from sionna_gscl.codes.crc import Crc, crc_length, parity_rows
from sionna_gscl.codes.families.nr_interleavers import channel_order, input_order, sub_block_order
from sionna_gscl.codes.families.rankings import ranking_5g, row_weights
from sionna_gscl.codes.linear import as_polar_code

MESSAGES = ("uci", "dci", "bch")

_MAX_SENT_LENGTH = 8192
_SHORTEST_PAYLOAD = 12
_RNTI_BITS = 16

_SMALL_PAYLOADS = range(3, 12)
# fmt: off
_SMALL_BASIS = from_integers([  # the columns of table 5.3.3.3-1, in which row i has the value 2^i
    0xFFFFFFFF, 0x4BA5A933, 0x7D910E5A, 0x6D26339C, 0x71C7C3E0, 0x7E0FFC00,
    0x731D8E64, 0x6B44F5B0, 0x7DC218EC, 0x4DA1B746, 0x42F0FFFF,
], 32)
# fmt: on


def nr_code(k: int, n: int, message: str = "uci", rnti: int | None = 0) -> Code:
    """A code of 5G NR, with its CRC, interleavers and rate matching.

    Parameters
    ----------
    k, n : int
        The numbers of payload bits and of transmitted bits, the standard's A and E.
    message : "uci", "dci" or "bch"
        Uplink control, downlink control, or the broadcast channel's scrambled payload.
        A UCI of 3 to 11 bits gets the standard's block code, which has no CRC.
    rnti : int or None
        For a DCI, the 16-bit identifier of its user. None gives the code of all users, whose
        payload is the k bits and then the RNTI, most significant bit first.

    Examples
    --------
    >>> nr_code(k=39, n=432, message="dci", rnti=0x4601)
    <Code k=39, n=432, CRC24C, mother length 512>
    """
    k, n = whole_number("k", k, 1), whole_number("n", n, 1)
    code = _code(k, n, message, None if rnti is None else whole_number("rnti", rnti))
    if code.crc and code.k_polar == n:
        warn(
            f"The {k} payload bits and their CRC fill all {n} transmitted bits, so the polar code "
            "adds no redundancy, and only the CRC protects them. "
            f"Lower {arg('k=')} or raise {arg('n=')}."
        )
    return code


def message_of(code: Code) -> str | None:
    """The kind of message if `nr_code` makes this very code, but for any scrambling."""
    return next((message for message, same in _like(code) if same == _unscrambled(code)), None)


def code_of_all_users(code: Code) -> Code:
    """For one user's DCI, the code that holds the DCIs of this size for every RNTI.

    They are all interleaved and scrambled as that user's is.
    """
    dci = dict(_like(code)).get("dci") if code.basis is None else None
    if dci is None or replace(dci, sent_pos=code.sent_pos) != _unscrambled(code):
        raise ValueError(
            'Only one user\'s DCI has other users: give nr_code(k, n, "dci", rnti) with an RNTI.'
        )
    everyone = _code(code.k, code.n, "dci", None)
    return replace(everyone, sent_pos=code.sent_pos, scrambling=code.scrambling)


def _like(code: Code) -> Iterator[tuple[str, Code]]:
    """For each kind of message, the standard's code of this size and RNTI, if it has one."""
    if code.crc is None:
        if code.k in _SMALL_PAYLOADS and code.n_polar == 32:
            with contextlib.suppress(ValueError):
                yield "uci", _small_block_code(code.k, code.n)
        return
    k = code.k if code.basis is None else code.k - _RNTI_BITS
    for message in MESSAGES:
        with contextlib.suppress(ValueError):
            rnti = _rnti_of(code.crc, k) if message == "dci" else 0
            yield message, _code(k, code.n, message, rnti)


def _unscrambled(code: Code) -> Code:
    return replace(code, scrambling=None)


def _code(k: int, n: int, message: str, rnti: int | None) -> Code:
    _check(k, n, message, rnti)
    if message == "uci" and k in _SMALL_PAYLOADS:
        return _small_block_code(k, n)
    is_uplink, padded = message == "uci", max(k, _SHORTEST_PAYLOAD)
    degree = "CRC24C" if not is_uplink else "CRC6" if k < 20 else "CRC11"
    with_crc, parity_checks = padded + crc_length(degree), 3 * (degree == "CRC6")
    if n < with_crc + parity_checks:
        raise ValueError(
            f"{arg('n')} = {n} is too small: with its CRC, padding and parity checks, a "
            f"{message.upper()} of {k} bits needs at least {with_crc + parity_checks}."
        )

    mother = _mother_length(with_crc, n, longest=1024 if is_uplink else 512)
    sent_pos, barred, shortened = _rate_matching(with_crc, n, mother)
    ranking = ranking_5g(mother)
    usable = ranking[~np.isin(ranking, barred)]
    if len(usable) < with_crc + parity_checks:
        raise ValueError(
            f"{arg('n')} = {n} is too small: puncturing leaves too few positions; raise it."
        )
    used = usable[-(with_crc + parity_checks) :]
    parity_pos = _parity_check_positions(used, n - with_crc, mother) if parity_checks else used[:0]
    info_pos = np.setdiff1d(used, parity_pos)

    order = np.arange(with_crc) if is_uplink else np.argsort(input_order(with_crc))
    order = np.delete(order, np.s_[k:padded])  # the zeros that pad a short DCI are frozen bits
    info_pos, order = info_pos[np.sort(order)], np.argsort(np.argsort(order))
    crc, basis = Crc.systematic(degree, parity_rows(degree, padded)[:k], order), None
    if message == "dci":
        crc, basis = _masked(crc.parities, order, rnti)
    return Code(
        mother,
        np.setdiff1d(np.arange(mother), info_pos),
        crc,
        _parity_check_precoder(info_pos, parity_pos, mother) if parity_checks else None,
        sent_pos[channel_order(n)] if is_uplink else sent_pos,
        tuple(sorted(shortened.tolist())),
        basis,
    )


def _small_block_code(k: int, n: int) -> Code:
    """The UCI of 5.3.3.3 and 5.4.3. Its word of 32 bits is repeated, or cut short, to fill n."""
    if n < (least := row_reduced(_SMALL_BASIS[:k])[1][-1] + 1):
        raise ValueError(
            f"{arg('n')} = {n} is too small: different payloads of {k} bits would be sent as the "
            f"same word. Raise {arg('n=')} to {least} at the least."
        )
    # In this order the first six sequences span the Reed-Muller code of first order.
    positions = np.array(to_integers(_SMALL_BASIS[1:6].T))
    return as_polar_code(_SMALL_BASIS[:k], 32, positions).sending(np.arange(n) % 32)


def _check(k: int, n: int, message: str, rnti: int | None) -> None:
    if choice("message", message, MESSAGES) != "dci" and rnti != 0:
        raise ValueError(f"Only a DCI carries an RNTI; leave rnti out for a {message.upper()}.")
    if rnti and rnti >> _RNTI_BITS:
        raise ValueError(f"rnti has {_RNTI_BITS} bits, so it must be at most 65535; got {rnti}.")
    if n > _MAX_SENT_LENGTH:
        raise ValueError(
            f"{arg('n')} = {n} is too large: the standard sends at most {_MAX_SENT_LENGTH}."
        )
    if message == "uci" and k < min(_SMALL_PAYLOADS):
        raise ValueError(
            f"A UCI needs at least {min(_SMALL_PAYLOADS)} bits here, as the standard's codes for "
            f"fewer depend on the modulation; got k = {k}. Build those with linear_code."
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
        length //= 2  # repeating a few bits is better than puncturing many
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


def _masked(parities: Bits, order: Positions, rnti: int | None) -> tuple[Crc, Bits | None]:
    """A DCI's CRC and basis. The RNTI is added to the last 16 of the 24 CRC bits."""
    k = len(parities)
    constant = np.zeros(len(order), np.uint8)
    constant[order[k:]] = _from_leading_ones(k) ^ ((rnti or 0) >> np.arange(24)[::-1] & 1)
    if rnti is not None:
        return Crc.systematic("CRC24C", parities, order, constant), None
    # With any RNTI those 16 bits are free, so they join the payload, and 8 checks remain.
    basis = np.eye(k + _RNTI_BITS, dtype=np.uint8)
    basis[:k, k:] = parities[:, 8:]
    order = np.append(order[:k], np.roll(order[k:], _RNTI_BITS))
    parities = np.pad(parities[:, :8], [(0, _RNTI_BITS), (0, 0)])
    return Crc.systematic("CRC24C", parities, order, constant), basis


def _from_leading_ones(k: int) -> Bits:
    """What the 24 ones that stand before a DCI's payload add to its CRC."""
    return np.bitwise_xor.reduce(parity_rows("CRC24C", 24 + max(k, _SHORTEST_PAYLOAD))[:24])


def _rnti_of(crc: Crc, k: int) -> int | None:
    if len(crc.checks) != 24:
        return None
    mask = (crc.checks & crc.constant).sum(1) % 2 ^ _from_leading_ones(k)
    return int("".join(map(str, mask)), 2)
