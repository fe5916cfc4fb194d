"""The receiver for a resource grid: the tables of docs/control-channels.md."""

import argparse
import math

import numpy as np
from scipy.special import expit

import sionna_gscl as gscl

FRAMES_AT_ONCE, EQUAL_UEP = 10_000, 2.5e-4
# The code, the list, the antennas and Eb/N0, which leaves out the pilots here.
CASES = {
    "NR UCI (128,32)": (gscl.nr_code(32, 128), 64, 2, 4),
    "PAC (128,64)": (gscl.pac_code(64, 128), 32, 2, 4),
    "PAC (128,64), four antennas": (gscl.pac_code(64, 128), 32, 4, 1.5),
    "NR UCI (64,16), four antennas": (gscl.nr_code(16, 64), 64, 4, 2.5),
}
# The payload, the blocks and the symbols of PUCCH format 2, the antennas, and the standard's SNR.
MARKS = [(4, 4, 1, 2, 5.6), (4, 4, 1, 4, 0.5), (22, 9, 2, 2, 0.8), (22, 9, 2, 4, -3.2)]


def comb(n, antennas, spacing=4, delay_spread=300e-9):
    """One OFDM symbol at 30 kHz, with an exponential delay profile."""
    carriers = np.arange(1 + np.flatnonzero(np.arange(n) % spacing != 1)[n // 2 - 1])
    turns = (carriers[:, None] - carriers) * 30e3 * delay_spread
    return gscl.Fading(1 / (1 + 2j * np.pi * turns), carriers % spacing == 1, antennas=antennas)


def gaussian(rng, *shape):
    return rng.standard_normal((*shape, 2), np.float32).view(np.complex64)[..., 0] * 0.5**0.5


def gains(rng, fading, frames, correlation=0.0):
    powers, modes = np.linalg.eigh(fading.covariance)
    h = gaussian(rng, frames, fading.antennas, 16) @ (modes * powers.clip(0) ** 0.5)[:, -16:].T
    between = correlation + (1 - correlation) * np.eye(fading.antennas)
    return np.einsum("ab,fbe->fae", np.linalg.cholesky(between), h)


def sent(rng, code, fading, frames):
    """Payloads, and their grids for one antenna."""
    b = rng.integers(0, 2, (frames, code.k))
    x = np.tile(fading.pilots, (frames, 1, *[1] * fading.data.ndim))
    x[:, 0, fading.data] = (0.5**0.5 - 2**0.5 * code.encode(b)).view(complex)
    return b, x


def with_pilots_alone(code, fading, list_size):
    """The MMSE estimate from the pilots, with its error added to the noise."""
    decoder, data = gscl.NumpyDecoder(code, list_size, return_log_ratio=True), fading.data
    of_pilots = fading.covariance[~data]

    def receive(y, no):
        among_pilots = of_pilots[:, ~data] + no * np.eye(len(of_pilots))
        weights = np.linalg.solve(among_pilots, of_pilots[:, data]).conj()
        error = 1 - np.sum(weights * of_pilots[:, data], 0).real
        matched = np.sum(y[..., data] * (y[..., ~data] @ weights).conj(), 1) / (no + error)
        return decoder(-(8**0.5) * np.ascontiguousarray(matched).view(float))

    return receive


def outcomes(receive, code, fading, no, frames, correlation=0.0):
    """Whether each frame is wrong, and its ratio. Every call sees the same noise."""
    rng, found = np.random.default_rng(2026), []
    for start in range(0, frames, FRAMES_AT_ONCE):
        b, x = sent(rng, code, fading, min(FRAMES_AT_ONCE, frames - start))
        h = gains(rng, fading, len(b), correlation)
        b_hat, log_ratio = receive(h * x + no**0.5 * gaussian(rng, *h.shape), no)
        found.append([(b_hat != b).any(1), log_ratio])
    is_wrong, log_ratio = np.hstack(found)
    return is_wrong > 0, log_ratio


def against_claim(is_wrong, log_ratio, nats):
    is_accepted = log_ratio >= nats
    return f"{np.sum(is_wrong & is_accepted)} / {expit(-log_ratio[is_accepted]).sum():.3g}"


def tep_at_equal_uep(is_wrong, log_ratio):
    """At the threshold that leaves the share EQUAL_UEP of these frames undetected."""
    of_errors = np.append(np.sort(log_ratio[is_wrong])[::-1], -np.inf)
    limit = of_errors[min(round(EQUAL_UEP * len(is_wrong)), len(of_errors) - 1)]
    return np.mean(is_wrong | (log_ratio <= limit))


def setting(name):
    code, list_size, antennas, ebno_db = CASES[name]
    code = code.interleaved(np.random.default_rng(0).permutation(code.n))
    return code, comb(code.n, antennas), list_size, code.n / 2 / code.k / 10 ** (ebno_db / 10)


def claims(frames):
    print("| code | Eb/N0 | at 4.6 nats | at 9 nats | TEP | with the pilots alone | ratio |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    for name, (*_, ebno_db) in CASES.items():
        code, fading, list_size, no = setting(name)
        ours = gscl.NumpyReceiver(code, fading, list_size, return_log_ratio=True)
        found = outcomes(ours, code, fading, no, frames)
        usual = outcomes(with_pilots_alone(code, fading, list_size), code, fading, no, frames)
        counts = " | ".join(against_claim(*found, nats) for nats in (4.6, 9))
        tep, theirs = tep_at_equal_uep(*found), tep_at_equal_uep(*usual)
        teps = f"{tep:.1e} | {theirs:.1e} | {theirs / tep:.1f}"
        print(f"| {name} | {ebno_db} dB | {counts} | {teps} |", flush=True)


def rare(frames):
    name, nats = "NR UCI (64,16), four antennas", 9
    code, fading, list_size, no = setting(name)
    ebno_db = 10 * math.log10((code.n / 2 + fading.pilot_energy) / code.k / no)
    link = gscl.sim.CodeLink(code, list_size, channel=fading)
    thresholds = np.array([nats, nats + 1.5, nats + 3]) / (code.n * math.log(2))
    run = {"max_frames": frames, "rare": 8, "seed": 1, "progress": False}
    for r in gscl.sim.simulate(link, ebno_db, thresholds, **run):
        counted = "{:.1e} ({:.1e} to {:.1e})".format(r.uep_rare, *r.uep_rare_interval)
        print(f"{name}, {r.nats:g} nats: claimed {r.uep_posterior:.1e}, counted {counted}")


def mismatch(frames):
    """The channel stays the same, but for its antennas, and the receiver errs about it."""
    small, (large, wide, list_size, no) = gscl.nr_code(8, 64), setting("NR UCI (128,32)")
    links = [(small, comb(64, 2), None, 2.0), (large, wide, list_size, no)]
    beliefs = {
        "the truth": {},
        "a delay spread 3 times too short": {"delay_spread": 100e-9},
        "a delay spread 3 times too long": {"delay_spread": 900e-9},
        "a `no` 2 dB too low": {"noise_db": -2},
        "a `no` 2 dB too high": {"noise_db": 2},
        "independent antennas, correlated by 0.7": {"correlation": 0.7},
    }

    def cells(code, fading, size, no, delay_spread=300e-9, noise_db=0, correlation=0.0):
        believed = comb(code.n, fading.antennas, delay_spread=delay_spread)
        receiver = gscl.NumpyReceiver(code, believed, size, return_log_ratio=True)
        factor = 10 ** (noise_db / 10)
        found = outcomes(
            lambda y, no: receiver(y, factor * no), code, fading, no, frames, correlation
        )
        lost = np.mean(found[0] | (found[1] < 4.6))
        return f"{against_claim(*found, 4.6)} | {lost:.1%} | {tep_at_equal_uep(*found):.1%}"

    print("| the receiver assumes |" + " errors | TEP | TEP at equal UEP |" * 2)
    print("|---|" + "--:|" * 6)
    for title, belief in beliefs.items():
        print(f"| {title} | {' | '.join(cells(*link, **belief) for link in links)} |", flush=True)


def false_alarms(frames):
    print("| code | bound: 10% | 1% | 0.1% |\n|---|--:|--:|--:|")
    for code in gscl.nr_code(8, 64), gscl.nr_code(16, 64):
        fading = comb(code.n, 4, spacing=3)
        receiver = gscl.NumpyReceiver(code, fading, no_signal_prior=0.5, return_log_ratio=True)
        noise = gaussian(np.random.default_rng(2026), frames, 4, fading.data.size)
        log_ratio = receiver(noise, 1.0)[1]
        shares = (f"{np.mean(log_ratio >= -math.log(p)):.3%}" for p in (0.1, 0.01, 0.001))
        print(f"| NR UCI ({code.n},{code.k}) | {' | '.join(shares)} |", flush=True)


def pucch_on_tdl(rng, blocks, symbols, antennas, frames):
    """The grid, and its gains from Sionna. A second symbol hops to the other end of 10 MHz."""
    from sionna.phy import channel, config, ofdm

    config.seed, spacing, band, carrier, duration = 1, 15e3, 52 * 12, 4e9, 1e-3 / 14
    speed = 100 * 3e8 / carrier  # for a Doppler shift of 100 Hz
    carriers = np.arange(12 * blocks) + np.array([[0], [band - 12 * blocks]])[:symbols]
    times = np.arange(symbols).repeat(12 * blocks)
    in_time = np.asarray(
        ofdm.tdl_time_cov_mat("C", speed, carrier, duration, 2, precision="double")
    )
    in_band = np.asarray(ofdm.tdl_freq_cov_mat("C", spacing, band, 300e-9, precision="double"))
    covariance = in_time[np.ix_(times, times)] * in_band[np.ix_(carriers.ravel(), carriers.ravel())]
    pilots = (carriers % 3 == 1) * 1j ** (0.5 + rng.integers(0, 4, carriers.shape))

    tdl = channel.tr38901.TDL("C300", 300e-9, carrier, min_speed=speed, num_rx_ant=antennas)
    parts = [tdl(min(frames, 2000), symbols, 1 / duration) for _ in range(-(-frames // 2000))]
    paths = np.concatenate([np.asarray(a)[:, 0, :, 0, 0] for a, _ in parts])[:frames]
    turns = np.asarray(parts[0][1])[0, 0, 0, :, None, None] * spacing * carriers
    h = np.einsum("faps,psc->fasc", paths, np.exp(-2j * np.pi * turns).astype("c8"), optimize=True)
    return gscl.Fading(covariance, pilots, antennas=antennas), h


def marks(frames):
    """4 bits are missed unless they pass the threshold that lets 1% of other noise through."""
    print("| payload | antennas | the standard's SNR | lost 1 dB below it | ours for 1% |")
    print("|---|--:|--:|--:|--:|")
    for k, blocks, symbols, antennas, mark in MARKS:
        rng = np.random.default_rng(2026)
        fading, h = pucch_on_tdl(rng, blocks, symbols, antennas, frames)
        code = gscl.nr_code(k, fading.n).scrambled(rng.integers(0, 2, fading.n))
        receiver = gscl.NumpyReceiver(code, fading, no_signal_prior=0.5, return_log_ratio=True)
        (b, x), snrs, lost = sent(rng, code, fading, frames), [], []
        while not lost or lost[-1] < 0.01:
            snrs.append(mark - 1 - len(snrs))
            no, limit = 10 ** (-snrs[-1] / 10), 0.0
            if k < 12:
                limit = np.quantile(receiver(no**0.5 * gaussian(rng, *h.shape), no)[1], 0.99)
            b_hat, log_ratio = receiver(h * x + no**0.5 * gaussian(rng, *h.shape), no)
            lost.append(np.mean((b_hat != b).any(1) | (log_ratio <= limit)))
        needed = np.interp(math.log(0.01), np.log(np.add(lost, 1e-9)), snrs)
        print(
            f"| {k} bits | {antennas} | {mark} dB | {lost[0]:.2%} | {needed:.1f} dB |", flush=True
        )


if __name__ == "__main__":
    tables = {table.__name__: table for table in (claims, rare, mismatch, false_alarms, marks)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="+", choices=tables)
    parser.add_argument("--frames", type=int, default=100_000)
    options = parser.parse_args()
    for table in options.tables:
        tables[table](options.frames)
