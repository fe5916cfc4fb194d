import numpy as np
import pytest
from reference import PAPER_64, PAPER_128, all_words, encode
from sionna.phy.fec.polar.utils import generate_5g_ranking

from sionna_gscl.codes.polar import polar_code
from sionna_gscl.engines.plan import make_plan


@pytest.mark.parametrize(
    ("frozen", "n", "work"),
    [
        (PAPER_64, 64, 464),
        (PAPER_128, 128, 1072),
        (generate_5g_ranking(64, 128)[0], 128, 339_712),
        (generate_5g_ranking(992, 1024)[0], 1024, 2_820_096),
    ],
)
def test_work_of_known_codes(frozen, n, work):
    assert make_plan(polar_code(frozen, n)).work == work


def test_table_sizes_match_the_codebook():
    rng = np.random.default_rng(1)
    for _ in range(20):
        frozen = rng.permutation(16)[: rng.integers(5, 17)]
        plan = make_plan(polar_code(frozen, 16))
        words = encode(all_words(16 - len(frozen)), frozen, 16)[:, plan.positions]
        for level in plan.levels:
            for section, inside in zip(level, np.split(np.arange(16), len(level)), strict=True):
                punctured = len(np.unique(words[:, inside], axis=0))
                shortened = np.sum(~np.delete(words, inside, axis=1).any(1))
                assert section.entries == punctured // shortened
