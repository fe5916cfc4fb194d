"""A user's links. Stored pickles name this module and these names, so never rename them."""

import numpy as np


class Bpsk:
    """The function of a `NoiseLink`."""

    def __init__(self, decoder):
        self.decoder = decoder

    def __call__(self, b, z, ebno_db):
        code = self.decoder.code
        amplitude = (2 * code.k / code.n * 10 ** (ebno_db / 10)) ** 0.5
        return self.decoder(2 * amplitude * (amplitude * (2.0 * code.encode(b) - 1) + z))


def uncoded(batch_size, ebno_db):
    """One bit by BPSK, with the same noise in every batch."""
    mean = 4 * 10 ** (float(ebno_db) / 10)
    llr = np.random.default_rng(0).normal(mean, np.sqrt(2 * mean), (batch_size, 1))
    return np.ones_like(llr), (llr > 0).astype(float), np.abs(llr[:, 0])
