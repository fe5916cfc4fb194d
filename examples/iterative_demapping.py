"""Iterate between Sionna's demapper and the decoder's exact soft output. Argument: frames."""

import sys

import numpy as np
from matplotlib.figure import Figure
from sionna.phy import config
from sionna.phy.channel import AWGN
from sionna.phy.mapping import BinarySource, Constellation, Demapper, Mapper
from sionna.phy.utils import ebnodb2no

import sionna_gscl as gscl

FRAMES = int(sys.argv[1]) if len(sys.argv) > 1 else 20_000
K, N, BITS_PER_SYMBOL, ROUNDS = 32, 64, 4, 3
EBNO_DBS = [4, 5, 6, 7, 8]

config.seed = 1
code = gscl.pac_code(K, N)
encoder, decoder = gscl.GSCLEncoder(code), gscl.GSCLDecoder(code, return_llr_app=True)

# 16-QAM with natural labels on each axis. Under Gray labels, a symbol's other bits tell little.
levels = np.array([-3, -1, 1, 3]) / np.sqrt(10)
points = (levels[:, None] + 1j * levels).ravel().astype("complex64")
constellation = Constellation("custom", BITS_PER_SYMBOL, points=points)
mapper = Mapper(constellation=constellation)
demapper = Demapper("app", constellation=constellation)

errors = np.zeros((ROUNDS, len(EBNO_DBS)))
for point, ebno_db in enumerate(EBNO_DBS):
    b, no = BinarySource()([FRAMES, K]), ebnodb2no(ebno_db, BITS_PER_SYMBOL, K / N)
    y = AWGN()(mapper(encoder(b)), no)
    prior = np.zeros((FRAMES, N), "float32")
    for turn in range(ROUNDS):
        # Each block hands on only what it has added.
        llr_ch = np.asarray(demapper(y, no, prior.reshape(FRAMES, -1, BITS_PER_SYMBOL))) - prior
        b_hat, llr_app = map(np.asarray, decoder(llr_ch))
        prior = llr_app - llr_ch
        errors[turn, point] = (b_hat != np.asarray(b)).any(1).mean()
    print(f"{ebno_db} dB: block errors by round", *(f"{rate:.4f}" for rate in errors[:, point]))

figure = Figure(figsize=(3.5, 3), dpi=150, layout="constrained")
axes = figure.subplots()
for turn, marker in enumerate("os^"):
    rates = np.where(errors[turn] > 0, errors[turn], np.nan)
    axes.semilogy(EBNO_DBS, rates, marker=marker, markersize=4, label=f"round {turn + 1}")
axes.set(xlabel="$E_b/N_0$ (dB)", ylabel="block error rate")
axes.legend()
figure.savefig("iterations.png")
print("Wrote iterations.png")
