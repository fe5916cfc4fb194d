"""Which of a code file's possible readings is taken."""

import re
import warnings
from pathlib import Path

import numpy as np
import pytest

from sionna_gscl.codes.families.nr import nr_code
from sionna_gscl.codes.families.rankings import ranked_5g, ranking_5g
from sionna_gscl.codes.storage.order import Disorder
from sionna_gscl.codes.storage.read import read_and_describe, read_code
from sionna_gscl.codes.storage.reading import Hints

SAMPLES = Path(__file__).parent / "data/code_files"
FROZEN = [0, 1, 2, 3, 4, 5, 6, 8, 9, 10, 12, 16, 17, 18, 20]


@pytest.fixture
def read(tmp_path):
    def read(numbers, header="", **hints):
        lines = [" ".join(map(str, np.atleast_1d(row))) for row in numbers]
        (tmp_path / "code").write_text("\n".join([header, *lines]))
        return read_code(tmp_path / "code", **hints).frozen_pos.tolist()

    return read


@pytest.mark.parametrize(
    ("name", "hints", "how"),
    [
        ("rank_of_each_position.csv", {"k": 17}, "each position, higher if"),
        ("count_first.txt", {"n": 32}, "after the leading 15"),
        ("information_set.csv", {"n": 32}, "information positions"),
        ("bit_reversed.txt", {"n": 32, "bit_reversed": True}, "bit-reversed"),
        ("sequence.txt", {"k": 17}, "least reliable first, counted from 0"),
        ("sequence.m", {"k": 17}, "least reliable first"),
        ("sequence_best_first_from_1.txt", {"k": 17}, "most reliable first, counted from 1"),
        ("no_length.pc", {"k": 17}, "most reliable first"),
        ("mask.mat", {}, "mask with 1 for frozen"),
        ("other_keys.json", {}, "information positions"),
        ("data_frame.csv", {"n": 32}, "frozen positions"),
    ],
)
def test_samples(name, hints, how):
    code, said = read_and_describe(SAMPLES / name, Hints(**hints))
    assert (code.n_polar, code.frozen_pos.tolist()) == (32, FROZEN)
    assert how in said


def test_the_other_samples():
    code = read_code(SAMPLES / "bhattacharyya.txt", k=17)
    assert code.frozen_pos.tolist() == [*range(11), 12, 16, 17, 18]
    with pytest.warns(UserWarning, match="Try bit_reversed=True"):
        read_code(SAMPLES / "bit_reversed.txt", n=32)
    with pytest.warns(UserWarning, match="without bit_reversed=True"):
        read_code(SAMPLES / "mask.mat", bit_reversed=True)
    for hints in ({}, {"mask_ones": "frozen"}, {"n": 32}):
        with pytest.raises(ValueError, match="2 codes of length 32"):
            read_code(SAMPLES / "two_masks.txt", **hints)
    assert read_code(SAMPLES / "two_masks.txt", n=64, mask_ones="frozen").k_polar == 17 + 20


def test_disorder_counts_the_pairs_that_one_step_links():
    merits = np.random.default_rng(0).integers(0, 9, 24)
    pairs = [
        (merits[a], merits[b])
        for b in range(24)
        for a in range(b)
        if (b & ~a).bit_count() == 1 and (a & ~b).bit_count() <= 1
    ]
    assert Disorder.of(merits) == (sum(a > b for a, b in pairs), sum(a != b for a, b in pairs))


@pytest.mark.parametrize("n", [32, 128, 1024])
def test_a_ranking_in_every_form(read, n):
    order, k = ranking_5g(n), n // 2 + 3
    frozen, ranks = sorted(order[:-k]), np.argsort(order)
    for numbers in (order, order[::-1], ranks, n - 1 - ranks):
        for first in (0, 1):
            assert read(numbers + first, k=k) == frozen
            assert read([n, *numbers + first], k=k) == frozen
            assert read(enumerate(numbers + first, first), k=k) == frozen
    assert read(np.exp(-ranks / n), k=k) == read(np.log1p(ranks) - 2, k=k) == frozen
    assert read(ranking_5g(1024), n=n, k=k) == frozen
    reversed_order = [int(f"{i:010b}"[::-1], 2) for i in ranking_5g(1024)]
    assert read(reversed_order, n=n, k=k, bit_reversed=True) == frozen


def designed_codes():
    rng = np.random.default_rng(1)
    for n in (32, 64, 128, 256) * 3:
        k = int(rng.integers(n // 4, 3 * n // 4))
        yield n, np.sort(sorted(ranking_5g(n).tolist(), key=int.bit_count)[: n - k])  # as for PAC
        swapped = np.delete(ranking_5g(n)[: n - k + 2], [-5, -7])
        yield n, np.sort(swapped)
        punctured_or_shortened = nr_code(max(12, k // 2), int(rng.integers(3 * n // 4, n)) + 3)
        yield punctured_or_shortened.n_polar, punctured_or_shortened.frozen_pos


def test_designed_codes_are_read_as_written(read):
    codes = list(designed_codes())
    assert sum(n - 1 in frozen for n, frozen in codes) >= 2  # shortened ones
    for n, frozen in codes:
        mask = np.isin(np.arange(n), frozen).astype(int)
        assert read(frozen, n=n) == read(frozen[::-1], n=n) == frozen.tolist()
        assert read(frozen + 1, n=n, one_based=True) == frozen.tolist()
        assert read(mask.reshape(-1, 16), mask_ones="frozen") == frozen.tolist()


def test_a_set_in_any_form_is_read_rightly_or_the_message_says_how(read):
    forms = refusals = 0
    for n, frozen in designed_codes():
        info, mask = np.setdiff1d(np.arange(n), frozen), np.isin(np.arange(n), frozen).astype(int)
        for numbers, header, flags, hints in [
            (mask, "", 'mask_ones="frozen"', {"mask_ones": "frozen"}),
            (1 - mask, "", 'mask_ones="info"', {"mask_ones": "info"}),
            (info, "info", 'read_as="info"', {"read_as": "info", "zero_based": True}),
            (info + 1, "info", 'read_as="info"', {"read_as": "info", "one_based": True}),
            (frozen + 1, "frozen", "one_based=True", {"one_based": True}),
            ([len(frozen), *frozen], "", 'read_as="frozen"', {"read_as": "frozen", "k": len(info)}),
        ]:
            forms += 1
            try:
                with warnings.catch_warnings(record=True) as said:
                    warnings.simplefilter("always")
                    outcome = read(numbers, header, n=n)
            except ValueError as error:
                outcome, said = None, [error]
            if outcome != frozen.tolist():
                refusals += 1
                assert re.search(flags, " ".join(map(str, said)))
                assert read(numbers, header, n=n, **hints) == frozen.tolist()
    assert 0 < refusals < forms / 5


def test_a_first_number_that_may_be_a_count(read):
    assert read([3, 2, 1, 0], n=8) == [0, 1, 2, 3]
    with pytest.raises(ValueError, match="k=5, or .*k=4|k=4, or .*k=5"):
        read([3, 0, 1, 2], n=8)
    with pytest.raises(ValueError, match="after the leading 7, or else"):
        read([7, 8, 5, 4, 3, 2, 1, 0], n=16)
    assert read([3, 0, 1, 2], n=8, k=5) == [0, 1, 2]
    assert read([3, 0, 1, 2], n=8, k=4) == [0, 1, 2, 3]


def test_a_ranking_that_is_mostly_noise_needs_a_flag(read):
    order = np.random.default_rng(0).permutation(64)
    with pytest.raises(ValueError, match="far from the order of reliability.*read_as"):
        read(order, k=32)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        assert read(order, k=32, read_as="best-first") == sorted(order[32:])


def test_a_wrong_k_does_not_turn_a_set_into_its_complement(read):
    with pytest.raises(ValueError, match="as frozen positions.* k = 20, not 12"):
        read(ranked_5g(20, 32), n=32, k=12)
