"""`sionna-gscl check`."""

import numpy as np
import pytest
from framework import IS_TORCH

import sionna_gscl as gscl
from sionna_gscl import frontend
from sionna_gscl.sim import check


@pytest.fixture
def small_case(monkeypatch):
    case = check.Case("small", gscl.pac_code(4, 8), 2.0, {"return_llr_app": True})
    monkeypatch.setattr(check, "cases", lambda: [case])
    monkeypatch.setattr(check, "_TIMING_SECONDS", 0)


def spoil(monkeypatch, change):
    def decoding_of(llr, code, options):
        return lambda: change(*gscl.NumpyDecoder(code, **options)(llr))

    monkeypatch.setattr(frontend.load("checking"), "decoding_of", decoding_of)


def test_the_report_says_what_ran(run, small_case, monkeypatch):
    calls = []
    if not IS_TORCH:
        from sionna_gscl.engines.xla.engine import XlaEngine

        call = XlaEngine.__call__
        monkeypatch.setattr(XlaEngine, "__call__", lambda *a, **k: calls.append(1) or call(*a, **k))
    status, out, _ = run("check --frames 100")
    assert status == 0
    assert "sees no GPU" in " ".join(out.split())
    assert next(line for line in out.splitlines() if "small" in line).split()[1:3] == ["ok", "0"]
    assert calls or IS_TORCH


@pytest.mark.parametrize(
    "change",
    [
        lambda bits, ratio, soft: (1 - bits, ratio, soft),
        lambda bits, ratio, soft: (bits, 1.001 * ratio, soft),
        lambda bits, ratio, soft: (bits, np.append(np.nan, ratio[1:]), soft),
        lambda bits, ratio, soft: (bits, ratio, soft + 0.01),
        lambda bits, ratio, soft: 1 / 0,
    ],
)
def test_a_wrong_device_fails(run, small_case, monkeypatch, change):
    spoil(monkeypatch, change)
    status, out, err = run("check --frames 100")
    assert (status, out.count("FAILED")) == (1, 1)
    assert "do not trust" in err


def test_the_cases_cover_both_engines():
    decoders = [gscl.NumpyDecoder(case.code, **case.options) for case in check.cases()]
    assert {(d.list_size is None, d.is_exact) for d in decoders} == {(True, True), (False, False)}
