"""What version 0.3 stored. It must open in every later release, so never regenerate it."""

import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest
from framework import IS_TORCH, tensor

import sionna_gscl as gscl
from sionna_gscl import sim

STORED = Path(__file__).parent / "fixtures" / "version_0_3"
CALLS = json.loads((STORED / "calls.json").read_text())


def unpickled(name):
    return pickle.loads((STORED / f"{name}.pickle").read_bytes())


def assert_as_stored(name, encode, decode):
    call = CALLS[name]
    np.testing.assert_array_equal(encode(tensor(np.float32(call["payload"]))), call["word"])
    b_hat, log_ratio = decode(tensor(np.float32(call["llr"])))
    np.testing.assert_array_equal(b_hat, call["b_hat"])
    np.testing.assert_allclose(log_ratio, call["log_ratio"], atol=1e-2)


@pytest.mark.parametrize("name", CALLS)
def test_code_files_and_pickled_decoders_and_blocks(name):
    code, decoder = gscl.read_code(STORED / f"{name}.json"), unpickled("numpy_decoders")[name]
    assert decoder.code == code
    assert_as_stored(name, code.encode, decoder)
    assert_as_stored(name, *unpickled("modules" if IS_TORCH else "layers")[name])


@pytest.mark.skipif(IS_TORCH, reason="it is a Keras model")
def test_a_saved_model():
    import keras

    assert gscl.GSCLDecoder  # whose import registers the layers
    model = keras.models.load_model(STORED / "layers.keras")
    for name in CALLS:
        assert_as_stored(name, model.get_layer(f"{name}_in"), model.get_layer(f"{name}_out"))


@pytest.mark.filterwarnings("ignore:.*contradict")  # four hypotheses are too few
def test_results_open_and_their_link_continues_them(tmp_path):
    out, (link, stored) = shutil.copy(STORED / "results.csv", tmp_path), unpickled("link")
    assert sim.read_results(out) == stored
    assert (stored[0].configuration.hypotheses, len(stored[0].rare_runs)) == (4, 8)
    longer = sim.simulate(link, 4, [0, 0.3], max_frames=3000, out=out, progress=False)
    assert sim.read_results(out) == longer
    for new, old in zip(longer, stored, strict=True):
        assert (new.batches, new.uep_rare) == (old.batches + 1, old.uep_rare)
