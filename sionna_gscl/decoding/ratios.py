"""What follows from the log-ratio. A word is boolean, with its bits on the last axis."""

import math

from sionna_gscl.decoding.backend import Array, Backend


def falls_short(xp: Backend, log_ratio: Array, nats: Array | float) -> Array:
    """Forney's test. A NaN limit, which a running graph cannot refuse, fails every frame."""
    return ~((xp.cast(log_ratio, "float64") >= nats) & (log_ratio > -math.inf))


def log_odds(prior: float) -> float:
    return math.log(prior) - math.log1p(-prior) if prior else -math.inf


def no_nan(xp: Backend, mass: Array) -> Array:
    """Turn NaN into -inf. It arises only where nothing has any probability: under a hypothesis
    that is left out, or where one impossible mass is subtracted from another."""
    return xp.where(mass > -math.inf, mass, -math.inf)


def log_add(xp: Backend, a: Array, b: Array) -> Array:
    return xp.maximum(a, b) + xp.log1p(xp.exp(no_nan(xp, -abs(a - b))))


def log_sum(xp: Backend, masses: Array) -> Array:
    top = xp.max(masses, -1)
    return top + xp.log(xp.sum(xp.exp(no_nan(xp, masses - top[..., None])), -1))


def log_mass(xp: Backend, word: Array, llr_ch: Array) -> Array:
    """log P(word | y) if all 2^n words were equally likely to be sent."""
    return -xp.sum(xp.maximum(-_towards(xp, word, llr_ch), 0.0), -1) - xp.doubt(llr_ch)


def list_masses(xp: Backend, of_best: Array, log_ratio: Array) -> Array:
    """The `log_mass` of each word of a list, from that of its first word and all their ratios."""
    posterior = -xp.softplus(-log_ratio)
    return of_best[:, None] + (posterior - posterior[:, :1])


def with_competitor(xp: Backend, log_ratio: Array, against_it: Array) -> Array:
    """The ratio with one more competitor, given the word's log-ratio against that one alone."""
    lesser = xp.where(log_ratio < against_it, log_ratio, against_it)
    distance = xp.where(abs(lesser) < math.inf, abs(log_ratio - against_it), 0.0)
    return xp.where(log_ratio > -math.inf, lesser - xp.softplus(-distance), -math.inf)


def log_posterior(
    xp: Backend, word: Array, decision: Array, log_ratio: Array, llr_ch: Array
) -> Array:
    """log P(word | y), from the decision and its ratio."""
    return xp.sum(_advantages(xp, word, decision, llr_ch), -1) - xp.softplus(-log_ratio)


def log_posterior_gradient(xp: Backend, word: Array, llr_app: Array) -> Array:
    """x - sigmoid(llr_app), without subtracting nearly equal numbers."""
    chance_of_other = xp.exp(-xp.softplus(_towards(xp, word, llr_app)))
    return _towards(xp, word, chance_of_other)


def is_ml_error(
    xp: Backend, sent: Array, decision: Array, log_ratio: Array, llr_ch: Array
) -> Array:
    """Whether a valid decision is more likely than the word sent, and not just by rounding."""
    terms = _advantages(xp, decision, sent, llr_ch)
    return (xp.sum(terms, -1) > 1e-6 * xp.sum(abs(terms), -1)) & (log_ratio > -math.inf)


def _advantages(xp: Backend, word: Array, other: Array, llr_ch: Array) -> Array:
    """Each bit's share of log W(y | word) / W(y | other)."""
    return xp.where(word ^ other, _towards(xp, word, llr_ch), 0.0)


def _towards(xp: Backend, word: Array, values: Array) -> Array:
    """`values` with their signs flipped where the word has a 0."""
    return (2 * xp.cast(word, values.dtype) - 1) * values
