"""What release 0.3.0 stored. It must open in every later release, so never regenerate it."""

import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest
import stored_links
from framework import IS_TORCH, tensor

import sionna_gscl as gscl
from sionna_gscl import sim

STORED = Path(__file__).parent / "fixtures" / "version_0_3_0"
BLOCKS = "modules" if IS_TORCH else "layers"
DECODER_CALLS, BLOCK_CALLS, ROWS = (
    json.loads((STORED / f"{name}.json").read_text())
    for name in ("decoders_calls", f"{BLOCKS}_calls", "results")
)
RUN = {"ebno_dbs": 3, "thresholds": [-np.inf, 0.3], "seed": 1, "progress": False}


def unpickled(name):
    return pickle.loads((STORED / f"{name}.pickle").read_bytes())


def input_of(call):
    return np.float32(call["input"])


def assert_as_stored(outputs, *calls):
    outputs = outputs if isinstance(outputs, tuple | list) else [outputs]
    for now, then in zip(outputs, [x for call in calls for x in call["outputs"]], strict=True):
        np.testing.assert_allclose(np.asarray(now, float), then, atol=1e-2)


@pytest.mark.parametrize("name", DECODER_CALLS)
def test_code_files_and_pickled_codes_and_decoders(name):
    code, decoder, call = unpickled("codes")[name], unpickled("decoders")[name], DECODER_CALLS[name]
    assert code == decoder.code == gscl.read_code(STORED / f"{name}.json")
    np.testing.assert_array_equal(code.encode(call["payload"]), call["word"])
    assert_as_stored(decoder(input_of(call)), call)


@pytest.mark.parametrize("ending", ["txt", "csv", "npy"])
def test_files_of_frozen_positions(ending):
    assert gscl.read_code(STORED / f"plain.{ending}", n=16) == unpickled("codes")["plain"]


def test_pickled_blocks():
    blocks = unpickled(BLOCKS)
    for name, call in BLOCK_CALLS.items():
        assert_as_stored(blocks[name](tensor(input_of(call))), call)
    llr_ch, _ = unpickled(f"{BLOCKS}_demapper")([0.9, -1.2], [[1.0], [-1.0]], 0.5)
    np.testing.assert_allclose(llr_ch, [[-7.2, 9.6], [7.2, -9.6]], atol=1e-4)


def test_a_saved_model():
    assert gscl.GSCLDecoder  # whose import registers the layers
    if IS_TORCH:
        import torch

        decoder, call = torch.load(STORED / "exact.pt", weights_only=False), BLOCK_CALLS["exact"]
        assert_as_stored(decoder(tensor(input_of(call))), call)
    else:
        import keras

        model, calls = keras.models.load_model(STORED / "layers.keras"), BLOCK_CALLS.values()
        assert_as_stored(model([tensor(input_of(call)) for call in calls]), *calls)


def test_the_results_file_and_pickled_results_hold_every_column():
    pickled = [result for results in unpickled("results").values() for result in results]
    assert sim.read_results(STORED / "results.csv") == pickled
    for result, row in zip(pickled, [x for rows in ROWS.values() for x in rows], strict=True):
        now = json.loads(json.dumps(result.as_dict()))
        for name, then in row.items():
            assert now[name] == (pytest.approx(then) if isinstance(then, float) else then), name


@pytest.mark.parametrize("name", [name for name in ROWS if name != "own"])
def test_pickled_links_give_the_counts_that_they_gave(name):
    results = sim.simulate(unpickled("links")[name], max_frames=2000, label=name, **RUN)
    for result, row in zip(results, ROWS[name], strict=True):
        # Another processor may round a few frames the other way.
        counts = row["erasures"], row["undetected"]
        assert (result.erasures, result.undetected) == pytest.approx(counts, abs=3)


@pytest.mark.parametrize("name", ["exact", "rare", "rayleigh", "gain", "noise", "own"])
def test_stored_runs_are_continued(name, tmp_path):
    out = shutil.copy(STORED / "results.csv", tmp_path)
    link = unpickled("links").get(name, stored_links.uncoded)
    own = {"n": 1, "is_exact": True} if name == "own" else {}
    longer = sim.simulate(link, max_frames=3000, label=name, out=out, **own, **RUN)
    for new, old in zip(longer, unpickled("results")[name], strict=True):
        assert (new.frames, new.batches, new.uep_rare) == (3000, old.batches + 1, old.uep_rare)
    assert len(sim.read_results(out)) == 2 * len(ROWS)
