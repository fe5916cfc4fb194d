"""Learn true LLRs for impulsive noise, with `log_posterior` as the loss. Argument: frames."""

import sys

import keras
import numpy as np
from matplotlib.figure import Figure
from scipy.special import expit

import sionna_gscl as gscl

FRAMES = int(sys.argv[1]) if len(sys.argv) > 1 else 300_000
K, N, SIGMA = 16, 32, 0.6
IMPULSE_CHANCE, IMPULSE_SIGMA = 0.03, 4.0
TARGET_UEP = 300 / FRAMES

rng = np.random.default_rng(1)
keras.utils.set_random_seed(1)
code = gscl.pac_code(K, N)
decoder = gscl.GSCLDecoder(code, return_log_ratio=True)


def transmit(frames):
    b = rng.integers(0, 2, (frames, K)).astype("float32")
    sigma = np.where(rng.random((frames, N)) < IMPULSE_CHANCE, IMPULSE_SIGMA, SIGMA)
    return (2.0 * code.encode(b) - 1 + rng.normal(0, sigma)).astype("float32"), b


class Demapper(keras.Model):
    """One small network for every symbol. It is odd, since the channel is symmetric."""

    def __init__(self):
        super().__init__()
        self.network = keras.Sequential([keras.layers.Dense(16, "tanh"), keras.layers.Dense(1)])

    def call(self, y):
        return (self.network(y[..., None]) - self.network(-y[..., None]))[..., 0]


learned = Demapper()
learned.compile(
    keras.optimizers.Adam(keras.optimizers.schedules.CosineDecay(0.1, 1000)),
    loss=lambda b, llr: -decoder.log_posterior(llr, b),
)
learned.fit(*transmit(128_000), batch_size=128, verbose=0)

y, b = transmit(FRAMES)
demappers = {
    "Gaussian": 2 * y / SIGMA**2,
    "trained": learned.predict(y, batch_size=10_000, verbose=0),
}
figure = Figure(figsize=(7, 3), dpi=150, layout="constrained")
honesty, price = figure.subplots(1, 2)
for (name, llr), style in zip(demappers.items(), ("--", "-"), strict=True):
    b_hat, log_ratio = map(np.asarray, decoder(llr))
    surest_first = np.argsort(-log_ratio)
    claimed = np.cumsum(expit(-log_ratio[surest_first].astype(float))) / FRAMES
    uep = np.cumsum((b_hat != b).any(1)[surest_first]) / FRAMES
    tep = uep + 1 - np.arange(1, FRAMES + 1) / FRAMES
    at = np.searchsorted(uep, TARGET_UEP)
    print(
        f"{name:8}  claims {claimed[at] * FRAMES:.3g} errors where {uep[at] * FRAMES:.0f} occur; "
        f"TEP {tep[at]:.3f} at a UEP of {TARGET_UEP:g}"
    )
    is_counted = uep * FRAMES >= 10
    honesty.loglog(uep[is_counted], claimed[is_counted], style, label=name)
    price.loglog(tep[is_counted], uep[is_counted], style)

honesty.axline((1e-3, 1e-3), (1e-2, 1e-2), color="grey", linewidth=0.5, label="equal")
honesty.set(xlabel="observed UEP", ylabel="claimed UEP", ylim=(1e-8, 0.2))
price.set(xlabel="TEP", ylabel="observed UEP")
honesty.legend()
figure.savefig("demapper.png")
print("Wrote demapper.png")
