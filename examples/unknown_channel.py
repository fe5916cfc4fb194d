"""Claimed and counted errors when the receiver has only pilots. Argument: frames.

One Rayleigh gain fades a whole frame, and four pilots tell the receiver about it. The usual
receiver trusts that estimate, and accepts far more wrong frames than it claims. One that weighs
hypotheses around the estimate keeps its word.
"""

import sys
import warnings

import numpy as np
from matplotlib.figure import Figure
from sionna.phy import channel, config, mapping, ofdm, utils

import sionna_gscl as gscl

FRAMES = int(sys.argv[1]) if len(sys.argv) > 1 else 1_000_000
EBNO_DB, HYPOTHESES = 8.0, 32
TOLERATED = [0.3, 0.1, 0.03, 0.01, 0.003, 0.001]  # chances that an accepted frame is wrong
config.seed = 1  # the pilots are random too

code = gscl.pac_code(k=16, n=32)
encoder, decoder = gscl.GSCLEncoder(code), gscl.GSCLDecoder(code, return_log_ratio=True)

# Five OFDM symbols on four subcarriers. The first holds the pilots, and the others 16 QPSK symbols.
grid = ofdm.ResourceGrid(5, 4, 15e3, pilot_pattern="kronecker", pilot_ofdm_symbol_indices=[0])
source, mapper, to_grid = (
    mapping.BinarySource(),
    mapping.Mapper("qam", 2),
    ofdm.ResourceGridMapper(grid),
)
fading = channel.OFDMChannel(channel.RayleighBlockFading(1, 1, 1, 1), grid)
estimator = ofdm.LSChannelEstimator(grid, interpolation_type="nn")
demapper, hypothesis_demapper = mapping.Demapper("app", "qam", 2), gscl.HypothesisDemapper("qam", 2)


def receive(batch_size, ebno_db):
    """The payload, the data symbols, the noise variance, and the gain's estimate with its error."""
    b, no = source([batch_size, code.k]), utils.ebnodb2no(ebno_db, 2, code.k / code.n, grid)
    y = fading(to_grid(mapper(encoder(b))[:, None, None]), no)
    h_ls, err_ls = (np.asarray(x) for x in estimator(y, no))
    # All subcarriers have the same gain, so their estimates are averaged. Its mean power of 1 then
    # turns the least-squares estimate into the MMSE estimate.
    h_ls, err_ls = h_ls.reshape(batch_size, -1).mean(1, keepdims=True), float(err_ls.mean()) / 4
    y_data = np.asarray(y)[:, 0, 0, 1:].reshape(batch_size, -1)
    return b, y_data, float(no), h_ls / (1 + err_ls), err_ls / (1 + err_ls)


def with_estimate(batch_size, ebno_db):
    b, y, no, h_hat, err_var = receive(batch_size, ebno_db)
    return b, *decoder(demapper(y / h_hat, (no + err_var) / abs(h_hat) ** 2))


def with_hypotheses(batch_size, ebno_db):
    b, y, no, h_hat, err_var = receive(batch_size, ebno_db)
    h, log_prior = gscl.gain_hypotheses(h_hat, err_var, HYPOTHESES)
    return b, *decoder.over_hypotheses(*hypothesis_demapper(y, h, no, log_prior))


thresholds = [gscl.threshold_for(chance, code.n) for chance in TOLERATED]
run = {"n": code.n, "max_frames": FRAMES, "batch_size": 5000, "seed": 1, "progress": False}
warnings.filterwarnings("ignore", module=__name__)  # simulate notices the first one's false claim
figure = Figure(figsize=(3.5, 3), dpi=150, layout="constrained")
axes = figure.subplots()
receivers = {"pilot estimate": with_estimate, f"{HYPOTHESES} hypotheses": with_hypotheses}
for (name, link), marker in zip(receivers.items(), "so", strict=True):
    results = gscl.sim.simulate(link, EBNO_DB, thresholds, **run)
    print(name)
    for chance, result in zip(TOLERATED, results, strict=True):
        errors = f"claimed {result.posterior_sum:.1f}, counted {result.undetected}"
        print(f"  erasing above {chance:<5}  TEP {result.tep:.3f}, undetected errors {errors}")
    seen = [result for result in results if result.undetected]
    claimed, counted = np.transpose([(result.uep_posterior, result.uep) for result in seen])
    bars = abs(np.transpose([result.uep_interval for result in seen]) - counted)
    axes.errorbar(claimed, counted, bars, marker=marker, markersize=4, label=name)
axes.set(xscale="log", yscale="log", xlabel="claimed UEP", ylabel="counted UEP, with 95% interval")
axes.axline((1e-4, 1e-4), (1e-3, 1e-3), color="grey", linestyle=":", label="as claimed")
axes.legend()
figure.savefig("unknown_channel.png")
print("Wrote unknown_channel.png")
