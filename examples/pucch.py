"""PUCCH format 2: our receiver beside Sionna's estimator and equaliser with a CRC.

Both see the same grids, and the same noise without a signal. Argument: frames at each SNR.
"""

import sys

import numpy as np
from matplotlib.figure import Figure
from sionna.phy import channel, config, mapping, mimo, ofdm
from sionna.phy.channel.tr38901 import TDL

import sionna_gscl as gscl

FRAMES = int(sys.argv[1]) if len(sys.argv) > 1 else 20_000
SNR_DBS, ANTENNAS, SUBCARRIERS, SPACING, CARRIER = [-4, -2, 0, 2, 4], 2, 48, 15e3, 4e9
config.seed = 1

# Four resource blocks of one symbol, with a pilot on every third subcarrier.
is_pilot = (np.arange(SUBCARRIERS) % 3 == 1).reshape(1, 1, 1, -1)
pilots = ofdm.PilotPattern(is_pilot, np.ones((1, 1, is_pilot.sum()), np.complex64))
grid = ofdm.ResourceGrid(1, SUBCARRIERS, SPACING, pilot_pattern=pilots)
code = gscl.nr_code(k=16, n=64)  # with a CRC of 6 bits
source, encoder, mapper = mapping.BinarySource(), gscl.GSCLEncoder(code), mapping.Mapper("qam", 2)
to_grid = ofdm.ResourceGridMapper(grid)
tdl = channel.OFDMChannel(TDL("C", 300e-9, CARRIER, num_rx_ant=ANTENNAS), grid)

estimator = ofdm.LSChannelEstimator(grid, interpolation_type="nn")
equaliser = ofdm.LMMSEEqualizer(grid, mimo.StreamManagement(np.array([[1]]), 1))
demapper = mapping.Demapper("app", "qam", 2)
decoder = gscl.GSCLDecoder(code, list_size=8, return_crc_status=True)


def with_crc(y, no):
    b_hat, passed = decoder(demapper(*equaliser(y, *estimator(y, no), no))[:, 0])
    return np.asarray(b_hat), np.asarray(passed)


in_time = ofdm.tdl_time_cov_mat("C", 0.0, CARRIER, grid.ofdm_symbol_duration, 1)
in_frequency = ofdm.tdl_freq_cov_mat("C", SPACING, SUBCARRIERS, 300e-9)
fading = gscl.Fading.from_grid(grid, in_time, in_frequency, ANTENNAS)
threshold = gscl.threshold_for(0.1, code.n)
receiver = gscl.GSCLReceiver(code, fading, threshold=threshold, no_signal_prior=0.5)


def with_test(y, no):
    b_hat, erased = receiver(y, no)
    return np.asarray(b_hat), ~np.asarray(erased)


receivers = {"estimator, equaliser and CRC": with_crc, "GSCLReceiver": with_test}
rates = {name: [] for name in receivers}
for snr_db in SNR_DBS:
    b, no = source([FRAMES, 1, code.k]), 10 ** (-snr_db / 10)
    x = to_grid(mapper(encoder(b))[:, None])
    y, silence = tdl(x, no), tdl(0 * x, no)
    for name, receive in receivers.items():
        b_hat, is_accepted = receive(y, no)
        is_wrong = (b_hat != np.asarray(b)).any(-1)
        events = is_wrong | ~is_accepted, receive(silence, no)[1], is_wrong & is_accepted
        rates[name].append([event.mean() for event in events])
        report = "missed {:.1e}, false alarms {:.1e}, undetected {:.1e}".format(*rates[name][-1])
        print(f"{snr_db:2} dB, {name}: {report}")

figure = Figure(figsize=(9, 3), layout="constrained")
panels = figure.subplots(1, 3, sharey=True)
titles = "missed frames", "false alarms", "undetected errors"
for i, (axes, title) in enumerate(zip(panels, titles, strict=True)):
    for (name, rows), marker in zip(rates.items(), "so", strict=True):
        counted = np.array(rows)[:, i]
        axes.semilogy(SNR_DBS, np.where(counted, counted, np.nan), marker=marker, label=name)
    axes.set(title=title, xlabel="SNR per element and antenna (dB)", ylim=(0.5 / FRAMES, 1))
    axes.grid(alpha=0.3)
panels[0].set_ylabel(f"share of {FRAMES:,} frames; no point if 0")
panels[0].legend(loc="lower left")
figure.savefig("pucch.png", dpi=150)
print("Wrote pucch.png")
