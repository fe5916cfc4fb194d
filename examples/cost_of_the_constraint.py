"""Exact Forney decoding of the 5G (128,96) code, beside the paper's. Argument: frames."""

import sys

from sionna.phy.fec.polar.utils import generate_5g_ranking

from sionna_gscl import generate_constrained_code, mixing_factor
from sionna_gscl.sim import AwgnLink, plot_results, simulate

FRAMES = int(sys.argv[1]) if len(sys.argv) > 1 else 100_000

codes = {"paper": generate_constrained_code(96, 128)[0], "5G": generate_5g_ranking(96, 128)[0]}
results = []
for name, frozen_pos in codes.items():
    label = f"{name}, γ = {mixing_factor(frozen_pos, 128)}"
    link = AwgnLink(frozen_pos, 128)
    curves = simulate(
        link, [3, 4, 5], [-float("inf"), 0.05], max_frames=FRAMES, label=label, seed=1
    )
    complete, tested = (result for result in curves if result.ebno_db == 4)
    print(
        f"{label}: at 4 dB, ML decoding loses {complete.tep:.2%} of the frames; "
        f"T = 0.05 gives TEP {tested.tep:.2%} and posterior UEP {tested.uep_posterior:.1e}"
    )
    results += curves

plot_results(results, "What limiting γ costs a (128,96) code").savefig("constraint.png")
print("Wrote constraint.png")
