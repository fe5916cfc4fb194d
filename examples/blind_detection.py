"""Is this control message for me, for another user, or is nothing there? Argument: frames."""

import sys

import numpy as np

import sionna_gscl as gscl

FRAMES = int(sys.argv[1]) if len(sys.argv) > 1 else 100_000
OUR_RNTI = 0x4601
rng = np.random.default_rng(1)


def transmit(code, esno_db, amplitude=1.0):
    """Random payloads, and their LLRs after BPSK and AWGN. An amplitude of 0 sends nothing."""
    b, no = rng.integers(0, 2, (FRAMES, code.k)), 10 ** (-esno_db / 10)
    noise = rng.normal(0, np.sqrt(no / 2), (FRAMES, code.n))
    return b, 4 * (amplitude * (2.0 * code.encode(b) - 1) + noise) / no


def against_silence(name, code, crc_bits, esno_db, false_alarm_rates):
    (b, sent), (_, silence) = transmit(code, esno_db), transmit(code, esno_db, amplitude=0)

    # On noise, each of the L paths passes the CRC with a chance of 2^-crc_bits.
    rows = [(f"CRC alone, list of {L}", L, 0, -np.inf, L / 2**crc_bits) for L in (1, 8, 32)]
    # With a prior of 1/2, noise passes the test with a chance of at most 2^(-nT), on any list.
    for p in false_alarm_rates:
        rows.append(("test, list of 32", 32, 0.5, gscl.threshold_for(p / (1 + p), code.n), p))

    print(f"\n{name}, {code.k} bits in {code.n}, Es/N0 = {esno_db} dB")
    print(f"{'':22}{'missed':>8}{'false alarms':>14}{'their bound':>13}")
    for label, list_size, prior, threshold, bound in rows:
        decoder = gscl.NumpyDecoder(code, list_size, no_codeword_prior=prior, threshold=threshold)
        b_hat, erased = decoder(sent)
        missed = np.mean(erased | (b_hat != b).any(1))
        false_alarms = np.mean(~decoder(silence)[1])
        print(f"{label:22}{missed:8.4f}{false_alarms:14.1e}{bound:13.1e}")


def against_other_users(k, n, esno_db, rntis):
    """A DCI for a similar RNTI is close to one of our own words, and far from random bits."""
    code = gscl.nr_code(k, n, "dci", OUR_RNTI)
    test = {"threshold": gscl.threshold_for(1e-3, n), "no_codeword_prior": 0.5}
    decoders = [gscl.NumpyDecoder(code, 32, other_user_prior=q, **test) for q in (0, 0.5)]

    print(f"\nOther users, {k} bits in {n}, Es/N0 = {esno_db} dB")
    print(f"The share of frames that the decoder for {OUR_RNTI:#x} accepts")
    print(f"{'sent to':8}{'no_codeword_prior':>19}{'with other_user_prior':>23}")
    for rnti in rntis:
        _, llr = transmit(gscl.nr_code(k, n, "dci", rnti), esno_db)
        before, after = (np.mean(~decoder(llr)[1]) for decoder in decoders)
        print(f"{rnti:<#8x}{before:19.4f}{after:23.4f}")


against_silence("UCI", gscl.nr_code(16, 64, "uci"), 6, -2.5, [1 / 64, 1e-3, 1e-4])
# Behind 24 CRC bits, false alarms are too rare to count here, so compare the bounds.
against_silence("DCI", gscl.nr_code(39, 108, "dci", OUR_RNTI), 24, 0.5, [2**-21, 2**-24, 1e-9])
against_other_users(39, 432, -5.0, [OUR_RNTI, 0xC601, 0x4681, 0x1234])
