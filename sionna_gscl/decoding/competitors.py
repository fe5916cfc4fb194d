"""What may have been sent in place of a codeword: random bits, or another user's message."""

import math

from sionna_gscl.decoding import ratios
from sionna_gscl.decoding.backend import Array, Backend
from sionna_gscl.decoding.options import Options
from sionna_gscl.decoding.transmission import Transmission

LOG_RNTIS = 16 * math.log(2)


class Competitors:
    """Adds them to the ratios of one batch. A mass is a likelihood, as from `ratios.log_mass`.

    `of_anyone` is the decoding in the code of all users: its payload, word and ratio.
    """

    def __init__(
        self,
        xp: Backend,
        sending: Transmission,
        options: Options,
        llr_ch: Array,
        of_anyone: tuple[Array, Array, Array] | None,
    ) -> None:
        self._xp, self._sending, self._options = xp, sending, options
        self._llr_ch, self._of_anyone = llr_ch, of_anyone

    def in_ratio(self, bits: Array, log_ratio: Array) -> Array:
        """The full ratio of a decision, from its information bits and its ratio within the code."""
        return self.in_ratios(bits[:, None], log_ratio[:, None])[:, 0]

    def in_ratios(self, bits: Array, log_ratio: Array) -> Array:
        """The same for a list, [frames, words], whose first word is the most likely."""
        xp, sending, options = self._xp, self._sending, self._options
        if not (options.no_codeword_prior or options.other_user_prior):
            return log_ratio
        payloads = sending.payload(xp, bits)
        of_best = ratios.log_mass(xp, sending.word(xp, payloads[:, 0]), self._llr_ch)
        masses = ratios.list_masses(xp, of_best, log_ratio)
        if options.no_codeword_prior:
            share = (payloads.shape[-1] - self._llr_ch.shape[-1]) * math.log(2)
            noise = ratios.log_odds(options.no_codeword_prior) + share
            log_ratio = ratios.with_competitor(xp, log_ratio, masses - noise)
        if options.other_user_prior:
            weight = ratios.log_odds(options.other_user_prior) - LOG_RNTIS
            against_them = self._against_all_users(payloads, masses) - weight
            log_ratio = ratios.with_competitor(xp, log_ratio, against_them)
        return log_ratio

    def _against_all_users(self, payloads: Array, masses: Array) -> Array:
        """Each listed word's log-ratio against all other words in the code of all users."""
        assert self._of_anyone is not None
        xp, (payload, word, ratio) = self._xp, self._of_anyone
        payload = xp.cast(payload[:, : payloads.shape[-1]], "bool")  # without the RNTI
        is_ours = _are_equal(xp, self._sending.word(xp, payload), word)
        is_same = is_ours[:, None] & _are_equal(xp, xp.cast(payloads, "bool"), payload[:, None])

        # A different word competes with that decision, and with its competitors but itself.
        gap, rest = masses - ratios.log_mass(xp, word, self._llr_ch)[:, None], -ratio[:, None]
        remainder = xp.where(gap < rest, rest + xp.log1p(-xp.exp(gap - rest)), -math.inf)
        against = xp.where(is_same, ratio[:, None], gap - xp.softplus(remainder))
        return xp.where(ratio[:, None] > -math.inf, against, -math.inf)


def _are_equal(xp: Backend, words: Array, others: Array) -> Array:
    return xp.sum(xp.cast(words ^ others, "int32"), -1) < 1
