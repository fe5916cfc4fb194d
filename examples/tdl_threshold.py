"""One threshold for every Eb/N0 of a TDL link, beside the CRC alone. Arguments: frames, target UEP.

The link is an ordinary one of Sionna's blocks, with an estimated channel. So its LLRs are not true,
the decoder's claim cannot be trusted, and the rare errors are counted. That takes
millions of frames.
"""

import sys

import numpy as np
from sionna.phy import channel, mapping, mimo, ofdm, utils
from sionna.phy.channel.tr38901 import TDL

import sionna_gscl as gscl
from sionna_gscl import sim

FRAMES = int(sys.argv[1]) if len(sys.argv) > 1 else 20_000
TARGET_UEP = float(sys.argv[2]) if len(sys.argv) > 2 else 1e-5
EBNO_DBS = [-4, 6, 16]

code = gscl.nr_code(k=12, n=48)  # 5G's uplink control, with a CRC of 6 bits
encoder = gscl.GSCLEncoder(code)
with_ratio = gscl.GSCLDecoder(code, list_size=8, return_log_ratio=True)
with_crc = gscl.GSCLDecoder(code, list_size=8, return_crc_status=True)

# One resource block of three OFDM symbols, with the pilots in the middle one.
grid = ofdm.ResourceGrid(3, 12, 30e3, pilot_pattern="kronecker", pilot_ofdm_symbol_indices=[1])
source, mapper = mapping.BinarySource(), mapping.Mapper("qam", 2)
to_grid = ofdm.ResourceGridMapper(grid)
paths = TDL("A", delay_spread=300e-9, carrier_frequency=3.5e9, num_rx_ant=2)
fading = channel.OFDMChannel(paths, grid)
estimator = ofdm.LSChannelEstimator(grid, interpolation_type="nn")
equaliser = ofdm.LMMSEEqualizer(grid, mimo.StreamManagement(np.array([[1]]), 1))
demapper = mapping.Demapper("app", "qam", 2)


def link_with(decoder):
    def link(batch_size, ebno_db):
        b, no = source([batch_size, code.k]), utils.ebnodb2no(ebno_db, 2, code.k / code.n, grid)
        y = fading(to_grid(mapper(encoder(b))[:, None, None]), no)
        llr = demapper(*equaliser(y, *estimator(y, no), no))
        return b, *decoder(llr[:, 0, 0])

    return link


run = {"n": code.n, "max_frames": FRAMES, "batch_size": min(FRAMES, 2000), "seed": 1}
# A CRC status is true for a good frame.
crc = sim.simulate(link_with(with_crc), EBNO_DBS, verdict="passed", label="CRC alone", **run)
tested = sim.calibrate(
    link_with(with_ratio), EBNO_DBS, TARGET_UEP, rare=8, label="CRC and test", **run
)

print(f"T = {tested[0].threshold:g}, decided by {tested.decided_by.ebno_db:g} dB")
for alone, ours in zip(crc, tested, strict=True):
    print(
        f"{alone.ebno_db:2g} dB  CRC alone: TEP {alone.tep:.3f}, UEP {alone.uep:.1e}  "
        f"with the test: TEP {ours.tep:.3f}, rare UEP {ours.uep_rare or np.nan:.1e}"
    )
sim.plot_results(crc + tested, target_uep=TARGET_UEP).savefig("tdl_threshold.png")
print("Wrote tdl_threshold.png")
