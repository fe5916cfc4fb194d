"""How far can a list's claimed errors be trusted? Count them, for 64 bits in 128."""

import argparse
import warnings

import numpy as np

from sionna_gscl import generate_pac_code, sim, threshold_for
from sionna_gscl.codes.families.rankings import ranked_5g

CLAIM_EDGES = [1, 1e-1, 1e-2, 1e-3]

pac_frozen, precoder = generate_pac_code(64, 128)
CODES = {
    "5G ranking": {"frozen_pos": ranked_5g(64, 128)},
    "5G ranking, CRC11": {"frozen_pos": ranked_5g(75, 128), "crc_degree": "CRC11"},
    "PAC": {"frozen_pos": pac_frozen, "precoder": precoder},
}
DECODERS = {
    "5G ranking": [(1, None), (8, None), (None, None)],
    "5G ranking, CRC11": [(8, None), (32, None), (128, 12)],
    "PAC": [(8, None), (32, None), (128, None), (128, 12)],
}


def claimed_and_counted(link: sim.AwgnLink, ebno_db: float, frames: int) -> list[str]:
    """For each band of claims, from the difference of two thresholds on the same frames."""
    thresholds = [threshold_for(edge, 128) for edge in CLAIM_EDGES]
    results = sim.simulate(link, ebno_db, thresholds, max_frames=frames, seed=1, progress=False)
    claimed, counted = -np.diff(
        [(r.posterior_sum, r.undetected) for r in results], 1, 0, append=0
    ).T
    return [f"{abs(a):,.0f} / {abs(b):,.0f}" for a, b in zip(claimed, counted, strict=True)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=2_000_000)
    parser.add_argument("--ebno", type=float, default=2.0)
    options = parser.parse_args()
    warnings.filterwarnings("ignore", "uep_posterior contradicts")  # which is what we measure
    print("| code | decoder | above 0.1 | 0.01 to 0.1 | 0.001 to 0.01 | below 0.001 |")
    print("|---|---|--:|--:|--:|--:|")
    for name, code in CODES.items():
        for size, stop in DECODERS[name]:
            link = sim.AwgnLink(n=128, list_size=size, stop_ratio=stop, **code)
            decoder = f"{'adaptive ' if stop else ''}list of {size}" if size else "exact"
            cells = [name, decoder, *claimed_and_counted(link, options.ebno, options.frames)]
            print("|", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
