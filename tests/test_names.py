"""What schemes are called in tables and legends."""

from dataclasses import replace

import numpy as np
import pytest

import sionna_gscl as gscl
from sionna_gscl.codes.families.rankings import ranked_5g, reed_muller
from sionna_gscl.codes.precoders import convolution
from sionna_gscl.sim.results.fingerprints import fingerprints
from sionna_gscl.sim.results.names import legend_names
from sionna_gscl.sim.results.rows import Configuration

PAC = gscl.pac_code(32, 64)
ODD = [gscl.polar_code([*range(31), last], 64) for last in (62, 63)]


def scheme(code=PAC, label="", **fields):
    usual = {"decoder": "merge", "channel": "awgn", "precision": "single", "is_exact": True}
    return Configuration(label, code.n, k=code.k, **fingerprints(code), **usual | fields)


CODES = {
    "5G polar": gscl.polar_code(ranked_5g(32, 64), 64),
    "5G polar + CRC6": gscl.polar_code(ranked_5g(38, 64), 64, crc="CRC6"),
    "Reed-Muller": gscl.polar_code(reed_muller(22, 64), 64),
    "polar": gscl.constrained_code(40, 128, None),
    "constrained polar": gscl.constrained_code(32, 64),
    "polar with γ ≤ 2": gscl.constrained_code(32, 64, 2),
    "PAC": PAC,
    "PAC 155": gscl.pac_code(22, 64, 0o155),
    "PAC (5G polar profile)": gscl.polar_code(
        ranked_5g(64, 128), 128, precoder=convolution(0o133, 128)
    ),
    "5G UCI": gscl.nr_code(15, 100),
    "5G BCH": gscl.nr_code(32, 864, "bch"),
}


@pytest.mark.parametrize(("name", "code"), CODES.items())
def test_the_usual_codes_are_recognised(name, code):
    assert scheme(code).name == f"({code.n},{code.k}), {name}, exact, AWGN"


@pytest.mark.parametrize(
    ("fields", "end"),
    [
        ({"decoder": "list 8", "channel": "hard"}, "SCL-8, hard decisions"),
        ({"decoder": "adaptive list 32", "stop_ratio": 9.0},
         "adaptive SCL-32, AWGN, stop at 9 nats"),
        ({"decoder": "list 32", "stop_ratio": 9.0},
         "adaptive SCL-32, AWGN, stop at 9 nats, version 0.2"),
        ({"channel": "block-rayleigh", "pilots": 4, "hypotheses": 1, "is_exact": False},
         "merge engine, block Rayleigh, 4 pilots, pilot estimate"),
        ({"decoder": "stack 5", "channel": "rician"}, "stack 5, rician"),
    ],
)  # fmt: skip
def test_decoders_and_channels(fields, end):
    assert scheme(**fields).name == f"(64,32), PAC, {end}"


def test_schemes_that_differ_have_different_names_in_tables_and_legends():
    dense = np.triu(np.random.default_rng(0).integers(2, size=(64, 64)), 1) + np.eye(64, dtype=int)
    codes = [*CODES.values(), *ODD, replace(PAC, sent_pos=np.arange(2, 64))]
    codes += [gscl.polar_code(code.frozen_pos, 64, precoder=dense) for code in ODD]
    codes += [gscl.nr_code(16, 108, "dci", rnti) for rnti in (1, 2)]
    schemes = [*map(scheme, codes), scheme(precision="double"), scheme(channel="rayleigh")]
    schemes += [scheme(decoder="list 8", stop_ratio=stop) for stop in (None, 8.0, 12.0)]
    assert len({each.name for each in schemes}) == len(schemes)
    _, names = legend_names(schemes)
    assert len(set(names)) == len(schemes)
    assert not [name for name in names if "#" in name]  # each says how it differs


def test_a_legend_has_details_only_where_they_are_needed():
    assert legend_names([scheme(ODD[0]), scheme(decoder="list 8", stop_ratio=9.0)]) == (
        ["(64,32)", "AWGN"],
        ["polar, exact", "PAC, adaptive SCL-8"],
    )
    assert legend_names([scheme(decoder="list 8", stop_ratio=x) for x in (8.0, 12.0)]) == (
        ["(64,32)", "adaptive SCL-8", "AWGN"],
        ["PAC, stop at 8 nats", "PAC, stop at 12 nats"],
    )


def test_a_linear_code_is_not_called_polar():
    hamming = gscl.linear_code(parity_checks=np.arange(1, 8) >> np.arange(3)[:, None] & 1)
    assert legend_names([scheme(hamming)]) == (["(7,4)", "exact", "AWGN"], ["linear code"])


def test_labels_and_own_links():
    assert scheme(label="mine").name == "mine"
    assert legend_names([scheme(label="mine"), scheme(channel="hard")]) == (
        ["(64,32)", "PAC", "exact"],
        ["mine", "hard decisions"],
    )
    assert legend_names([Configuration("", 64, False)]) == ([], ["n = 64"])
