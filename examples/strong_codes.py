"""A PAC code with an adaptive list, beside the 5G ranking with a CRC. Argument: frames."""

import sys

from sionna.phy.channel import AWGN
from sionna.phy.fec.polar.utils import generate_5g_ranking
from sionna.phy.mapping import BinarySource, Demapper, Mapper
from sionna.phy.utils import ebnodb2no

from sionna_gscl import PolarGSCLDecoder, PrecodedPolarEncoder, generate_pac_code
from sionna_gscl.sim import AwgnLink, calibrate

FRAMES = int(sys.argv[1]) if len(sys.argv) > 1 else 1_000_000
K, N, EBNO_DB = 64, 128, 2.5
TARGET_UEP = 50 / FRAMES  # a list's claims are settled by counting
ADAPTIVE = {"list_size": 128, "stop_ratio": 12}

frozen_pos, precoder = generate_pac_code(K, N)
encoder = PrecodedPolarEncoder(frozen_pos, N, precoder)
decoder = PolarGSCLDecoder(frozen_pos, N, precoder=precoder, return_log_ratio=True, **ADAPTIVE)
source, channel = BinarySource(), AWGN()
mapper, demapper = Mapper("qam", 2), Demapper("app", "qam", 2)


def pac(batch_size, ebno_db):
    b, no = source([batch_size, K]), ebnodb2no(ebno_db, 2, K / N)
    return b, *decoder(demapper(channel(mapper(encoder(b)), no), no))


links = {
    "5G ranking": AwgnLink(generate_5g_ranking(K, N)[0], N, list_size=8),
    "with CRC11": AwgnLink(generate_5g_ranking(K + 11, N)[0], N, crc_degree="CRC11", **ADAPTIVE),
    "PAC": pac,
}
print(f"{K} bits in {N} at {EBNO_DB} dB, each with the threshold for a UEP of {TARGET_UEP:g}")
for name, link in links.items():
    best = calibrate(link, EBNO_DB, TARGET_UEP, n=N, max_frames=FRAMES, seed=1)
    print(f"{name:10}  T = {best.threshold:.4f}  TEP {best.tep:.1e}")
