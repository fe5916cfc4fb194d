"""A user's link whose error rates are known in closed form."""

import numpy as np
from scipy.stats import norm
from sionna.phy import config


def one_bit(batch_size, ebno_db, llr_scale=1.0):
    """Uncoded BPSK."""
    mean = 4 * 10 ** (float(ebno_db) / 10)
    b = config.np_rng.integers(0, 2, (batch_size, 1))
    llr = config.np_rng.normal((2 * b - 1) * mean, np.sqrt(2 * mean))
    return b, (llr > 0).astype(int), llr_scale * np.abs(llr[:, 0])


def one_bit_rates(ebno_db, threshold):
    """TEP and UEP."""
    mean, limit = 4 * 10 ** (ebno_db / 10), max(threshold * np.log(2), 0)
    return norm.cdf([limit, -limit], mean, np.sqrt(2 * mean))


def judged(says="passed", dtype=bool, threshold=2):
    """Uncoded BPSK that applies a threshold itself."""

    def link(batch_size, ebno_db):
        b, b_hat, log_ratio = one_bit(batch_size, ebno_db)
        passed = log_ratio >= threshold * np.log(2)
        return b, b_hat, (passed if says == "passed" else ~passed).astype(dtype)

    return link
