"""What schemes are called in tables and legends."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import sionna_gscl as gscl
from sionna_gscl.codes.families.rankings import ranked_5g, reed_muller
from sionna_gscl.codes.precoders import convolution
from sionna_gscl.sim.plots.text import legend_names
from sionna_gscl.sim.results.fingerprints import fingerprints
from sionna_gscl.sim.results.rows import Configuration

PAC = gscl.pac_code(22, 64)
ODD = [gscl.polar_code([*range(41), last], 64) for last in (62, 63)]


def scheme(code=PAC, label="", **fields):
    usual = {"decoder": "merge", "channel": "awgn", "precision": "single", "is_exact": True}
    return Configuration(label, code.n, k=code.k, **fingerprints(code), **usual | fields)


CODES = {
    "5G polar": gscl.polar_code(ranked_5g(32, 64), 64),
    "5G polar + CRC6": gscl.polar_code(ranked_5g(38, 64), 64, crc="CRC6"),
    "Reed-Muller": gscl.polar_code(reed_muller(22, 64), 64),
    "PAC": PAC,
    "PAC 155": gscl.pac_code(22, 64, 0o155),
    "PAC (5G polar profile)": gscl.polar_code(
        ranked_5g(64, 128), 128, precoder=convolution(0o133, 128)
    ),
    "systematic Reed-Muller": gscl.polar_code(reed_muller(22, 64), 64, systematic=True),
    "5G UCI": gscl.nr_code(15, 100),
    "5G BCH": gscl.nr_code(32, 864, "bch"),
}


@pytest.mark.parametrize(("name", "code"), CODES.items())
def test_the_usual_codes_are_recognised(name, code):
    assert scheme(code).name == f"({code.n},{code.k}), {name}, exact, AWGN"


@pytest.mark.parametrize(
    ("name", "code"),
    [
        ("polar with γ = 2", gscl.constrained_code(32, 64, 2)),
        ("polar with γ = 5", gscl.constrained_code(48, 64)),
        ("polar", gscl.constrained_code(128, 256, None)),
        ("PAC", gscl.pac_code(32, 64)),
        ("interleaved polar", ODD[0].interleaved(range(63, -1, -1))),
        ("scrambled 5G UCI", CODES["5G UCI"].scrambled([1] * 100)),
        ("scrambled systematic Reed-Muller", CODES["systematic Reed-Muller"].scrambled([1] * 64)),
    ],
)
def test_a_code_that_no_table_or_rule_fixes_has_an_id(name, code):
    assert scheme(code).name[:-4] == f"({code.n},{code.k}), {name}, exact, AWGN, code ID "


def test_a_name_needs_no_construction():
    script = """
import sys
from sionna_gscl.sim.results import Configuration
print(Configuration("", 64, True, 48, "0x1717ff").name, any("evolution" in x for x in sys.modules))
"""
    said = subprocess.check_output([sys.executable, "-X", "utf8", "-c", script]).decode()
    assert said.startswith("(64,48), polar with γ = 5, code ID")
    assert said.split()[-1] == "False"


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
        ({"decoder": "adaptive ordered 32768", "stop_ratio": 9.0},
         "adaptive OSD of 32768 words, AWGN, stop at 9 nats"),
        ({"decoder": "list 8", "channel": "rayleigh", "parameters": {"gains": 4, "guard": 1}},
         "SCL-8, Rayleigh, 4 gains"),
        ({"parameters": {"k_factor": 2.5, "hopping": True, "model": "TDL-A"}},
         "exact, AWGN, hopping, k factor = 2.5, model = TDL-A"),
    ],
)  # fmt: skip
def test_decoders_and_channels(fields, end):
    assert scheme(**fields).name == f"(64,22), PAC, {end}"


def test_schemes_that_differ_have_different_names_in_tables_and_legends():
    dense = np.triu(np.random.default_rng(0).integers(2, size=(64, 64)), 1) + np.eye(64, dtype=int)
    codes = [*CODES.values(), *ODD, replace(PAC, sent_pos=np.arange(2, 64))]
    codes += [gscl.polar_code(code.frozen_pos, 64, precoder=dense) for code in ODD]
    codes += [gscl.nr_code(16, 108, "dci", rnti) for rnti in (1, 2)]
    schemes = [*map(scheme, codes), scheme(precision="double"), scheme(channel="rayleigh")]
    schemes += [scheme(decoder="list 8", stop_ratio=stop) for stop in (None, 8.0, 12.0)]
    schemes += [scheme(parameters={"grid": {"pilots": [*range(20), x]}}) for x in (20, 21)]
    assert len({each.name for each in schemes}) == len(schemes)
    _, names = legend_names(schemes)
    assert len(set(names)) == len(schemes)
    assert not [name for name in names if "#" in name]  # each says how it differs


def test_a_legend_has_details_only_where_they_are_needed():
    assert legend_names([scheme(ODD[0]), scheme(decoder="list 8", stop_ratio=9.0)]) == (
        ["(64,22)", "AWGN"],
        ["polar, exact", "PAC, adaptive SCL-8"],
    )
    assert legend_names([scheme(decoder="list 8", stop_ratio=x) for x in (8.0, 12.0)]) == (
        ["(64,22)", "adaptive SCL-8", "AWGN"],
        ["PAC, stop at 8 nats", "PAC, stop at 12 nats"],
    )


@pytest.mark.parametrize(("label", "name"), [("", "PAC"), ("mine", "mine")])
def test_the_guard_is_named_only_beside_a_list_without_it(label, name):
    old, new = (scheme(label=label, decoder="list 8", parameters=x) for x in ({}, {"guard": 1}))
    assert legend_names([old, new])[1] == [f"{name}, no guard", f"{name}, guard 1"]
    for alone in old, new:
        assert "guard" not in str(legend_names([alone, scheme()]))
    assert "guard" not in str(legend_names([new, scheme(ODD[0], label, decoder="list 8")]))


def test_a_linear_code_is_not_called_polar():
    hamming = gscl.linear_code(parity_checks=np.arange(1, 8) >> np.arange(3)[:, None] & 1)
    assert legend_names([scheme(hamming)]) == (["(7,4)", "exact", "AWGN"], ["linear code"])


def test_labels_and_own_links():
    assert scheme(label="mine").name == "mine"
    assert legend_names([scheme(label="mine"), scheme(channel="hard")]) == (
        ["(64,22)", "PAC", "exact"],
        ["mine", "hard decisions"],
    )
    assert legend_names([Configuration("", 64, False)]) == ([], ["n = 64"])
