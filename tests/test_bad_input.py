import numpy as np
import pytest
import tensorflow as tf
from sionna.phy.fec.polar.utils import generate_5g_ranking

from sionna_gscl import PolarGSCLDecoder

GOOD = {"frozen_pos": [0, 1, 2, 4], "n": 8, "cpu_only": True}
TOO_MUCH_WORK = {"frozen_pos": generate_5g_ranking(128, 256)[0], "n": 256}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"n": 12}, "power of two"),
        ({"n": "8"}, "number"),
        ({"n": 2**30}, "limit is 4096"),
        ({"frozen_pos": [0, 8]}, "out of range"),
        ({"frozen_pos": [-1]}, "out of range"),
        ({"frozen_pos": [2, 2]}, "repeated"),
        ({"frozen_pos": [0.5]}, "integers"),
        ({"frozen_pos": [np.nan]}, "integers"),
        ({"frozen_pos": ["a"]}, "integers"),
        ({"frozen_pos": [[0, 1]]}, "flat list"),
        ({"frozen_pos": generate_5g_ranking(20, 32), "n": 32}, "first output"),
        ({"frozen_pos": [1, 1, 1, 0, 1, 0, 0, 0]}, "mask.*flatnonzero"),
        ({"frozen_pos": np.arange(8) < 4}, "mask"),
        ({"threshold": np.nan}, "NaN"),
        ({"threshold": 15}, 'beyond the 80 .*precision="double"'),
        ({"threshold": -200, "precision": "double"}, "beyond the 700"),
        ({"threshold": [0, 1]}, "single"),
        ({"threshold": tf.Variable(0.1)}, "in the call"),
        ({"list_size": 3}, "power of two"),
        ({"list_size": 0}, "at least 1"),
        (TOO_MUCH_WORK | {"list_size": 2**73}, "limit is 4096"),
        (TOO_MUCH_WORK | {"max_work": 2**40}, "limits are 67,108,864"),
        ({"max_work": -1}, "max_work"),
        ({"precision": "half"}, "precision"),
        ({"dtype": "float64"}, "precision"),
        ({"cpu_only": "no"}, "True or False"),
        ({"crc_degree": "CRC7"}, "CRC6, CRC11"),
        ({"crc_degree": "CRC6"}, "needs 6"),
        ({"return_crc_status": True}, "crc_degree"),
        ({"n": 16, "crc_degree": "CRC6", "ind_iil_inv": np.zeros(12)}, "permutation"),
        ({"treshold": 0.1}, "treshold"),
    ],
)
def test_bad_arguments(change, message):
    with pytest.raises((TypeError, ValueError), match=message):
        PolarGSCLDecoder(**GOOD | change)


@pytest.mark.parametrize(
    "frozen", [(4, 0, 2, 1), tf.constant([4, 2, 1, 0]), np.uint8([0, 1, 2, 4])]
)
def test_positions_in_any_form(frozen):
    assert PolarGSCLDecoder(frozen, 8).info_pos.tolist() == [3, 5, 6, 7]


def test_bad_calls_after_a_good_one():
    decoder = PolarGSCLDecoder(**GOOD)
    decoder(np.ones((2, 8)))
    for wrong in (np.ones((2, 16)), np.ones((8, 2)), 1.0):
        with pytest.raises(ValueError, match="last dimension"):
            decoder(wrong)
    with pytest.raises(TypeError, match="complex"):
        decoder(np.ones((2, 8), complex))
    for threshold in (np.nan, tf.constant(np.nan), tf.Variable(np.nan)):
        with pytest.raises(ValueError, match="NaN"):
            decoder(np.ones((2, 8)), threshold=threshold)
    with pytest.raises(tf.errors.InvalidArgumentError):
        tf.function(decoder, input_signature=[tf.TensorSpec([None, None])])(tf.ones([2, 16]))


def test_too_much_work_warns_once_and_runs_a_list():
    with pytest.warns(UserWarning, match="1,346,704,896.*max_work.*list_size") as caught:  # noqa: PT031
        decoder = PolarGSCLDecoder(**TOO_MUCH_WORK, cpu_only=True, threshold=0.0)
        decoder(np.ones((1, 256)))
    assert len(caught) == 1
    assert (decoder.list_size, decoder.is_exact, decoder.mixing_factor) == (8, False, 73)
