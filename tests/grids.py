"""Resource grids for the receiver's tests, and the ratio by the full Gaussian density."""

import itertools

import numpy as np
from scipy.special import logsumexp

from sionna_gscl import Fading


def comb(n, antennas=2, spacing=3, decay=0.009):
    """One OFDM symbol, whose gains have an exponential delay profile."""
    carriers = np.arange(n // 2 * spacing // (spacing - 1))
    covariance = 1 / (1 + 2j * np.pi * decay * (carriers[:, None] - carriers))
    return Fading(covariance, carriers % spacing == 1, antennas=antennas)


def gaussian(rng, *shape):
    return rng.standard_normal((*shape, 2)).view(complex)[..., 0] / 2**0.5


def on_grid(fading, words):
    x = np.tile(fading.pilots.ravel(), (len(words), 1))
    x[:, fading.data.ravel()] = (1 - 2.0 * words[:, ::2] + 1j - 2j * words[:, 1::2]) / 2**0.5
    return x


def received(code, fading, no, frames, covariance=None, words=None):
    """Payloads and grids. `no` is a number, or has the axes [frames, antennas]."""
    rng, size = np.random.default_rng(7), fading.data.size
    powers, modes = np.linalg.eigh(fading.covariance if covariance is None else covariance)
    h = gaussian(rng, frames, fading.antennas, size) @ (modes * powers.clip(0) ** 0.5).T
    b = rng.integers(0, 2, (frames, code.k))
    x = on_grid(fading, code.encode(b) if words is None else words)
    y = h * x[:, None] + np.sqrt(no)[..., None] * gaussian(rng, *h.shape)
    return b, y.reshape(frames, fading.antennas, *fading.data.shape)


def enumerated(code, fading, covariance, y, no, no_signal_prior=0.0):
    """The likeliest payload of each frame, and its log-odds."""
    payloads = np.array(list(itertools.product((0, 1), repeat=code.k)))
    x = np.vstack([on_grid(fading, code.encode(payloads)), np.zeros(len(covariance))])
    y, no = y.reshape(*y.shape[:2], -1), np.broadcast_to(no, y.shape[:2])
    densities = np.zeros((len(y), len(x)))
    for level in np.unique(no):
        matrices = x[:, :, None] * covariance * x[:, None].conj() + level * np.eye(len(covariance))
        forms = np.einsum("fai,wij,faj->faw", y.conj(), np.linalg.inv(matrices), y, optimize=True)
        each = -forms.real - np.linalg.slogdet(matrices)[1]
        densities += np.sum(each * (no == level)[..., None], 1)
    priors = np.append([(1 - no_signal_prior) / len(payloads)] * len(payloads), no_signal_prior)
    best = densities[:, :-1].argmax(1)
    is_best = np.arange(len(x)) == best[:, None]
    own, others = (logsumexp(densities, 1, priors * mask) for mask in (is_best, ~is_best))
    return payloads[best], own - others
