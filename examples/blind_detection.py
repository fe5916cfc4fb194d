"""Is this control message for me, or is nothing there? Misses against false alarms.

Argument: frames.
"""

import sys

import numpy as np

from sionna_gscl import NRPolarEncoder, Polar5GGSCLDecoder, threshold_for

FRAMES = int(sys.argv[1]) if len(sys.argv) > 1 else 200_000
rng = np.random.default_rng(1)


def compare(encoder, crc_bits, esno_db, false_alarm_rates):
    k, n, no = encoder.k, encoder.n, 10 ** (-esno_db / 10)
    b = rng.integers(0, 2, (FRAMES, k))
    noise = rng.normal(0, np.sqrt(no / 2), (FRAMES, n))
    sent, silence = 4 * (2 * np.asarray(encoder(b)) - 1 + noise) / no, 4 * noise / no

    # On noise, each of the L paths passes the CRC with a chance of 2^-crc_bits.
    rows = [(f"CRC alone, list of {L}", L, 0, -np.inf, L / 2**crc_bits) for L in (1, 8, 32)]
    # With a prior of 1/2, noise passes the test with a chance of at most 2^(-nT), on any list.
    rows += [
        ("test, list of 32", 32, 0.5, threshold_for(p / (1 + p), n), p) for p in false_alarm_rates
    ]

    print(f"\n{encoder.message.upper()}, {k} bits in {n}, Es/N0 = {esno_db} dB")
    print(f"{'':22}{'missed':>8}{'false alarms':>14}{'their bound':>13}")
    for name, list_size, prior, threshold, bound in rows:
        decoder = Polar5GGSCLDecoder(
            encoder, list_size=list_size, no_codeword_prior=prior, threshold=threshold
        )
        b_hat, erased = map(np.asarray, decoder(sent))
        missed = np.mean(erased | (b_hat != b).any(1))
        false_alarms = np.mean(~np.asarray(decoder(silence)[1]))
        print(f"{name:22}{missed:8.4f}{false_alarms:14.1e}{bound:13.1e}")


compare(NRPolarEncoder(16, 64, "uci"), 6, -2.5, [1 / 64, 1e-3, 1e-4])
# Behind 24 CRC bits, false alarms are too rare to count here, so compare the bounds.
compare(NRPolarEncoder(39, 108, "dci", rnti=0x4601), 24, 0.5, [2**-21, 2**-24, 1e-9])
