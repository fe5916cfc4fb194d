"""How well does `rare=True` count on links of Sionna's blocks, as their users write them?

It runs under either generation of Sionna, and makes the tables in docs/rare-errors.md.
"""

import argparse
import time
import warnings

import numpy as np
from sionna.phy import channel, mapping, mimo, ofdm, utils
from sionna.phy.channel import tr38901

import sionna_gscl as gscl
from sionna_gscl.sim.results.intervals import runs_interval
from sionna_gscl.threshold import nats_per_threshold

CARRIER, RUNS = 3.5e9, 8
SHORT, UCI = gscl.pac_code(6, 16), gscl.nr_code(22, 96)
QUIET = {"progress": False, "batch_size": 2000}


def over_awgn(code, bits, **options):
    """QAM with so many bits a symbol. With 2, the LLRs are true."""
    encode, decode = _coding(code, options)
    source, awgn = mapping.BinarySource(), channel.AWGN()
    mapper, demapper = mapping.Mapper("qam", bits), mapping.Demapper("app", "qam", bits)

    def link(batch_size, ebno_db):
        b, no = source([batch_size, code.k]), utils.ebnodb2no(ebno_db, bits, code.k / code.n)
        return b, *decode(demapper(awgn(mapper(encode(b)), no), no))

    return link


def flat_fading(code, pilots=4, **options):
    """One Rayleigh gain a frame, which the receiver estimates from pilots."""
    encode, decode = _coding(code, options)
    source, awgn = mapping.BinarySource(), channel.AWGN()
    mapper, demapper = mapping.Mapper("qam", 2), mapping.Demapper("app", "qam", 2)

    def link(batch_size, ebno_db):
        b, no = source([batch_size, code.k]), utils.ebnodb2no(ebno_db, 2, code.k / code.n)
        h = utils.complex_normal([batch_size, 1])
        y, h_hat = awgn(h * mapper(encode(b)), no), awgn(h, no / pilots)
        return b, *decode(demapper(y / h_hat, (1 + 1 / pilots) * no / abs(h_hat) ** 2))

    return link


def tdl(antennas=2):
    return tr38901.TDL("A", 300e-9, CARRIER, num_rx_ant=antennas)


def cdl(antennas=2):
    def array(columns):
        return tr38901.AntennaArray(1, columns, "single", "V", "omni", CARRIER)

    return tr38901.CDL("D", 300e-9, CARRIER, array(1), array(antennas), "uplink")


def over_ofdm(code, model, **options):
    """QPSK on two OFDM symbols after one of pilots, a least-squares estimator, and LMMSE."""
    encode, decode = _coding(code, options)
    pilots = {"pilot_pattern": "kronecker", "pilot_ofdm_symbol_indices": [0]}
    grid = ofdm.ResourceGrid(3, code.n // 4, 30e3, **pilots)
    source, to_grid = mapping.BinarySource(), ofdm.ResourceGridMapper(grid)
    mapper, demapper = mapping.Mapper("qam", 2), mapping.Demapper("app", "qam", 2)
    fading, estimator = channel.OFDMChannel(model, grid), ofdm.LSChannelEstimator(grid, "nn")
    equaliser = ofdm.LMMSEEqualizer(grid, mimo.StreamManagement(np.ones((1, 1), int), 1))

    def link(batch_size, ebno_db):
        b, no = source([batch_size, code.k]), utils.ebnodb2no(ebno_db, 2, code.k / code.n)
        y = fading(to_grid(mapper(encode(b))[:, None, None]), no)
        x_hat, no_eff = equaliser(y, *estimator(y, no), no)
        return b, *decode(demapper(x_hat, no_eff)[:, 0, 0])

    return link


def _coding(code, options):
    return gscl.GSCLEncoder(code), gscl.GSCLDecoder(code, return_log_ratio=True, **options)


# How to make the link, Eb/N0, the threshold in nats, and what gives the truth from how many frames.
COVERAGE = {
    "qam": (lambda: over_awgn(SHORT, 4, cpu_only=True), 8, 5, "uep", 3e7),
    "flat": (lambda: flat_fading(SHORT, cpu_only=True), 14, 5, "uep", 2e7),
    "tdl": (lambda: over_ofdm(SHORT, tdl(), cpu_only=True), 8, 3, "uep", 3e6),
    "cdl": (lambda: over_ofdm(SHORT, cdl(), cpu_only=True), 5, 2, "uep", 1e6),
    "exact": (lambda: over_awgn(SHORT, 2, cpu_only=True), 6, 18.2, "uep_posterior", 2e6),
}


def coverage(name, seeds):
    """Runs are independent, so each eight of them stand for one seed."""
    make, ebno_db, nats, rate, frames = COVERAGE[name]
    link, threshold = make(), nats / nats_per_threshold(SHORT.n)
    run = QUIET | {"n": SHORT.n, "seed": 1}
    (rare,) = gscl.sim.simulate(link, ebno_db, threshold, max_frames=1, rare=RUNS * seeds, **run)
    intervals = [runs_interval(runs) for runs in np.reshape(rare.rare_runs, (-1, RUNS)).tolist()]
    if gscl.frontend.installed() == "layers":  # only for speed
        import tensorflow as tf

        link = tf.function(link)
    (plain,) = gscl.sim.simulate(link, ebno_db, threshold, max_frames=frames, **run)
    truth, high = getattr(plain, rate), getattr(plain, f"{rate}_interval")[1]
    held = sum(ends is not None and ends[0] <= truth <= ends[1] for ends in intervals)
    print(
        f"| {name} | {ebno_db} dB, {nats} nats | {truth:.2e} ± {high / truth - 1:.1%} | "
        f"{held} of {seeds} | {np.mean(rare.rare_runs) / truth:.3f} |"
    )
    print("intervals / truth:", [np.round(np.divide(x, truth), 3).tolist() for x in intervals if x])


def deep(runs):
    link, nats = over_ofdm(UCI, tdl(), list_size=8), np.array([4, 8, 12, 16])
    run = QUIET | {"n": UCI.n, "max_frames": 50_000, "rare": runs, "seed": 1}
    for result in gscl.sim.simulate(link, 8, nats / nats_per_threshold(UCI.n), **run):
        low, high = result.uep_rare_interval
        counted = f"{result.uep_rare:.1e} | {low:.1e} to {high:.1e}"
        print(f"| {result.nats:.0f} nats | {result.uep_posterior:.1e} | {counted} |")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="+", choices=[*COVERAGE, "deep"])
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--runs", type=int, default=16, help="of the study deep")
    options = parser.parse_args()
    warnings.filterwarnings("ignore", ".*contradict")  # as an estimated channel's LLRs do
    for name in options.studies:
        cpu, wall = time.process_time(), time.monotonic()
        deep(options.runs) if name == "deep" else coverage(name, options.seeds)
        cpu, wall = time.process_time() - cpu, time.monotonic() - wall
        print(f"{name}: {cpu:.0f} s of CPU time, {wall:.0f} s in all", flush=True)


if __name__ == "__main__":
    main()
