"""Models from released versions. They must open in every later one, so never regenerate them."""

import subprocess
import sys
from pathlib import Path

import keras
import numpy as np
import reference as ref
from sionna.phy.fec.polar import Polar5GEncoder

import sionna_gscl

FIXTURES = Path(__file__).parents[1] / "fixtures"


def test_model_of_version_0_1():
    assert sionna_gscl.PolarGSCLDecoder  # whose import registers the layers
    model = keras.models.load_model(FIXTURES / "model_0_1.keras")
    assert model.get_layer("encoder").frozen_pos.tolist() == [0, 1, 2, 4]
    assert model.get_layer("decoder").threshold == -np.inf
    assert model.get_layer("decoder_5g").get_config()["list_size"] == 4
    bits, payload = ref.all_words(4).astype("f4"), np.float32([[1, 0, 1]] * 16)
    llr = 10 * Polar5GEncoder(3, 40, "downlink")(payload) - 5
    b_hat, erased, log_ratio, payload_hat, crc_status, erased_5g = model([bits, llr.numpy()])
    np.testing.assert_array_equal(b_hat, bits)
    np.testing.assert_array_equal(payload_hat, payload)
    np.testing.assert_allclose(log_ratio, -np.log(14 * np.exp(-8) + np.exp(-16)), atol=1e-3)
    assert np.all(crc_status & ~erased & ~erased_5g)


def test_importing_the_package_after_keras_is_enough_to_load_a_model():
    code = "import sys, keras, sionna_gscl; keras.models.load_model(sys.argv[1])"
    assert (
        subprocess.run([sys.executable, "-c", code, FIXTURES / "model_0_1.keras"]).returncode == 0
    )


def test_model_of_version_0_2():
    assert sionna_gscl.NRPolarEncoder
    model = keras.models.load_model(FIXTURES / "model_0_2.keras")
    frozen, precoder = sionna_gscl.generate_pac_code(8, 16, 0o13)
    bits = ref.all_words(8).astype("f4")[::9]
    words = model.get_layer("pac_encoder")(bits)
    np.testing.assert_array_equal(words, ref.encode(bits, frozen, 16, precoder))
    assert model.get_layer("nr_encoder").rnti == 0x4601
    config = model.get_layer("pac_decoder").get_config()
    assert (config["stop_ratio"], config["no_codeword_prior"]) == (6, 0.25)
    b_hat, erased, llr_app, payload = model(bits)
    np.testing.assert_array_equal([b_hat, payload], [bits, bits])
    np.testing.assert_array_equal(llr_app > 0, words)
    assert not np.any(erased)
