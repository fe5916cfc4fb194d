"""Threshold against CRC at one payload and length, with true and wrong LLRs. Argument: frames."""

import functools
import sys
import warnings

from sionna.phy.channel import AWGN
from sionna.phy.fec.polar.utils import generate_5g_ranking
from sionna.phy.mapping import BinarySource, Demapper, Mapper
from sionna.phy.utils import ebnodb2no

import sionna_gscl as gscl
from sionna_gscl.sim import calibrate, simulate

FRAMES = int(sys.argv[1]) if len(sys.argv) > 1 else 300_000
K, N, EBNO_DB = 32, 64, 3.0
RUN = {"n": N, "max_frames": FRAMES, "seed": 1, "progress": False}


class Link:
    def __init__(self, has_crc: bool, list_size: int | None) -> None:
        frozen_pos = generate_5g_ranking(K + 6 * has_crc, N)[0]
        code = gscl.polar_code(frozen_pos, N, crc="CRC6" if has_crc else None)
        self.encoder = gscl.GSCLEncoder(code)
        self.decoder = gscl.GSCLDecoder(code, list_size, cpu_only=True, return_log_ratio=True)
        self.mapper, self.demapper = Mapper("qam", 2), Demapper("app", "qam", 2)

    def __call__(self, batch_size: int, ebno_db: float, misjudged: float = 1.0) -> tuple:
        b, no = BinarySource()([batch_size, K]), ebnodb2no(ebno_db, 2, K / N)
        y = AWGN()(self.mapper(self.encoder(b)), no)
        return b, *self.decoder(self.demapper(y, misjudged * no))


# At T = -inf a list decoder erases just the frames that fail the CRC.
crc, forney = Link(has_crc=True, list_size=8), Link(has_crc=False, list_size=None)
target_uep = simulate(crc, EBNO_DB, **RUN)[0].uep
best = calibrate(forney, EBNO_DB, target_uep, is_exact=forney.decoder.is_exact, **RUN)
schemes = {"CRC6": (crc, -float("inf")), "threshold": (forney, best.threshold)}

print(f"At {EBNO_DB} dB, T = {best.threshold:.3f} matches the CRC's UEP of {target_uep:.1e}.")
warnings.filterwarnings("ignore", ".*contradict")  # rightly, once the LLRs are wrong
for misjudged in (1.0, 0.5, 2.0):
    print(f"\nThe receiver assumes {misjudged} times the true noise variance")
    tep_if_safe = {}
    for name, (link, threshold) in schemes.items():
        mc_fun = functools.partial(link, misjudged=misjudged)
        (result,) = simulate(mc_fun, EBNO_DB, threshold, **RUN)
        print(f"  {name:10} TEP {result.tep:.2e}  UEP {result.uep:.2e}")
        if result.uep_interval[0] <= target_uep:
            tep_if_safe[name] = result.tep
    winner = min(tep_if_safe, key=tep_if_safe.get, default="neither")
    print(f"  Lowest TEP while keeping the UEP: {winner}")
