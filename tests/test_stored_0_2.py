"""What version 0.2 stored. It must open in every later release, so never regenerate it."""

import json
import pickle
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from framework import IS_TORCH, tensor

import sionna_gscl
from sionna_gscl import sim

STORED = Path(__file__).parent / "fixtures" / "version_0_2"
BLOCKS = "modules" if IS_TORCH else "layers"
CALLS = json.loads((STORED / f"{BLOCKS}_calls.json").read_text())


def unpickled(name):
    return pickle.loads((STORED / f"{name}.pickle").read_bytes())


def input_of(name):
    return tensor(np.float32(CALLS[name]["input"]))


def assert_as_stored(outputs, *names):
    outputs = outputs if isinstance(outputs, tuple | list) else [outputs]
    stored = [output for name in names for output in CALLS[name]["outputs"]]
    for now, then in zip(outputs, stored, strict=True):
        np.testing.assert_allclose(np.asarray(now, float), np.asarray(then, float), atol=1e-3)


def test_pickled_blocks_give_the_outputs_that_they_gave():
    blocks = unpickled(BLOCKS)
    assert list(blocks) == list(CALLS)
    for name, block in blocks.items():
        assert_as_stored(block(input_of(name)), name)
        assert_as_stored(pickle.loads(pickle.dumps(block))(input_of(name)), name)


def test_a_saved_model_gives_the_outputs_that_it_gave():
    assert sionna_gscl.NRPolarEncoder  # whose import registers the layers
    if IS_TORCH:
        import torch

        decoder = torch.load(STORED / "nr_decoder.pt", weights_only=False)
        assert_as_stored(decoder(input_of("nr")), "nr")
    else:
        import keras

        model = keras.models.load_model(STORED / "layers.keras")
        assert_as_stored(model([input_of(name) for name in CALLS]), *CALLS)


def test_pickled_results_are_those_of_the_file():
    results = unpickled("results")
    assert len(results) == 20
    assert results == sim.read_results(STORED / "results.csv")
    assert all(0 < result.as_dict()["tep"] < 1 for result in results)


@pytest.mark.parametrize("number", range(5))
@pytest.mark.filterwarnings("ignore:.*contradict")  # one of them has a short list
def test_pickled_links_give_the_counts_that_they_gave(number):
    link, stored = unpickled("links")[number], unpickled("results")[4 * number :][:4]
    results = sim.simulate(link, [2, 3], [-np.inf, 0.1], max_frames=20000, seed=1, progress=False)
    for now, then in zip(results, stored, strict=True):
        # The adaptive list has other stages now, so its counts must never be added to the old.
        prefix = "" if then.configuration.stop_ratio is None else "adaptive "
        decoder = prefix + then.configuration.decoder
        guard = {"guard": 1} if "list" in decoder else {}
        assert now.configuration == replace(then.configuration, decoder=decoder, parameters=guard)
        # Another processor may round a few frames the other way.
        assert (now.erasures, now.undetected) == pytest.approx(
            (then.erasures, then.undetected), abs=3
        )


@pytest.mark.filterwarnings("ignore:.*have not all seen")  # where a processor rounds otherwise
def test_a_threshold_added_to_a_stored_run_sees_its_frames(tmp_path):
    run = {"out": shutil.copy(STORED / "results.csv", tmp_path), "progress": False}
    old, new = sim.simulate(unpickled("links")[0], 2, [0.1, 0.1000001], max_frames=10**5, **run)
    assert new.history == old.history == (1, 20000, 20000, 1, old.history[4], 10**5)
    assert new.erasures == pytest.approx(old.erasures, abs=3)
