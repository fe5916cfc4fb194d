"""A PAC code with an adaptive list, beside the 5G ranking with a CRC. Argument: frames."""

import sys

from sionna.phy.fec.polar.utils import generate_5g_ranking

import sionna_gscl as gscl

FRAMES = int(sys.argv[1]) if len(sys.argv) > 1 else 1_000_000
K, N, EBNO_DB = 64, 128, 2.5
TARGET_UEP = 50 / FRAMES  # a list's claims are settled by counting
ADAPTIVE = {"list_size": 128, "stop_ratio": 12}

plain = gscl.polar_code(generate_5g_ranking(K, N)[0], N)
with_crc = gscl.polar_code(generate_5g_ranking(K + 11, N)[0], N, crc="CRC11")
links = {
    "5G ranking": gscl.sim.CodeLink(plain, list_size=8),
    "with CRC11": gscl.sim.CodeLink(with_crc, **ADAPTIVE),
    "PAC": gscl.sim.CodeLink(gscl.pac_code(K, N), **ADAPTIVE),
}
print(f"{K} bits in {N} at {EBNO_DB} dB, each with the threshold for a UEP of {TARGET_UEP:g}")
for name, link in links.items():
    best = gscl.sim.calibrate(link, EBNO_DB, TARGET_UEP, max_frames=FRAMES, seed=1)
    print(f"{name:10}  T = {best.threshold:.4f}  TEP {best.tep:.1e}")
