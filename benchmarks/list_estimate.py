"""How good is a short list's ratio? Compare it with the exact one on the 5G (128,64) code."""

import argparse

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit
from sionna.phy import config
from sionna.phy.fec.polar.utils import generate_5g_ranking

from sionna_gscl.sim import AwgnLink

BATCH_SIZE = 10_000
CLAIM_EDGES = [1e-4, 1e-3, 1e-2, 1e-1]
TARGET_UEPS = [1e-3, 1e-4]


def decode(list_size: int | None, frames: int, ebno_db: float) -> tuple[NDArray, NDArray]:
    """Each frame's claimed error probability and whether it is wrong, most certain first."""
    link = AwgnLink(generate_5g_ranking(64, 128)[0], 128, list_size)
    config.seed = 1  # every decoder sees the same frames
    ratios, errors = [], []
    for _ in range(frames // BATCH_SIZE):
        b, b_hat, log_ratio, _ = link(BATCH_SIZE, ebno_db)
        ratios.append(log_ratio.numpy().astype(float))
        errors.append(np.any(b != b_hat, axis=1))
    order = np.argsort(-np.concatenate(ratios))
    return expit(-np.concatenate(ratios)[order]), np.concatenate(errors)[order]


def calibration(claimed: NDArray, wrong: NDArray) -> list[str]:
    group, groups = np.digitize(claimed, CLAIM_EDGES), len(CLAIM_EDGES) + 1
    pairs = zip(np.bincount(group, claimed, groups), np.bincount(group, wrong, groups), strict=True)
    return [f"{expected:,.0f} / {observed:,.0f}" for expected, observed in pairs]


def trade_off(wrong: NDArray) -> list[str]:
    """The TEP without erasures, then where the counted UEP just meets each target."""
    undetected = np.cumsum(wrong) / len(wrong)
    accepted = np.searchsorted(undetected, [1, *TARGET_UEPS], side="right")
    return [f"{1 - count / len(wrong) + undetected[count - 1]:.4f}" for count in accepted]


def print_table(header: list[str], rows: dict[str, list[str]]) -> None:
    print("\n| decoder |", " | ".join(header), "|\n|---|" + "--:|" * len(header))
    for name, cells in rows.items():
        print(f"| {name} |", " | ".join(cells), "|")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=2_000_000)
    parser.add_argument("--ebno", type=float, default=2.5)
    options = parser.parse_args()
    runs = {
        f"list of {size}" if size else "exact": decode(size, options.frames, options.ebno)
        for size in (1, 2, 8, 32, None)
    }
    edges = zip([0, *CLAIM_EDGES], [*CLAIM_EDGES, 1], strict=True)
    print_table(
        [f"{low:g} to {high:g}" for low, high in edges],
        {name: calibration(*run) for name, run in runs.items()},
    )
    print_table(
        ["TEP, no erasures", *(f"TEP at UEP {target:g}" for target in TARGET_UEPS)],
        {name: trade_off(wrong) for name, (_, wrong) in runs.items()},
    )


if __name__ == "__main__":
    main()
