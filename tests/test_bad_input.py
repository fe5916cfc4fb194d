import numpy as np
import pytest
from framework import tensor
from sionna.phy.fec.polar.utils import generate_5g_ranking

from sionna_gscl import NumpyDecoder, PolarGSCLDecoder, generate_pac_code, nr_code, pac_code, sim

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
        ({"list_size": 3}, "power of two"),
        ({"list_size": np.eye(8)}, "as precoder="),
        ({"list_size": 0}, "at least 1"),
        (TOO_MUCH_WORK | {"list_size": 2**73}, "limit is 4096"),
        (TOO_MUCH_WORK | {"max_work": 2**40}, "limits are 67,108,864"),
        ({"max_work": -1}, "max_work"),
        ({"precision": "half"}, "precision"),
        ({"return_llr_app": "no"}, "True or False"),
        ({"stop_ratio": 12}, "list_size too"),
        ({"stop_ratio": np.nan, "list_size": 8}, "NaN"),
        ({"no_codeword_prior": 1}, "below 1"),
        ({"no_codeword_prior": -0.1}, "at least 0"),
        ({"precoder": np.eye(4)}, r"shape \(8, 8\), not \(4, 4\)"),
        ({"precoder": 0o133}, "generate_pac_code"),
        ({"precoder": generate_pac_code(4, 8)}, "second output"),
        ({"precoder": 2 * np.eye(8)}, "binary"),
        ({"precoder": np.full((8, 8), np.nan)}, "binary"),
        ({"precoder": np.tri(8)}, "upper-triangular.*transpose"),
        ({"precoder": np.ones((8, 8))}, "upper-triangular.*row 1, column 0. In u = vT"),
        ({"precoder": np.tri(8, k=-1).T}, "unit diagonal"),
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


@pytest.mark.parametrize("frozen", [(4, 0, 2, 1), tensor([4, 2, 1, 0]), np.uint8([0, 1, 2, 4])])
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
    for threshold in (np.nan, tensor(np.nan)):
        with pytest.raises(ValueError, match="NaN"):
            decoder(np.ones((2, 8)), threshold=threshold)
    for no in (0.5, tensor(0.5), np.ones((2, 1))):
        with pytest.raises(TypeError, match=r"write decoder\(llr\)"):
            decoder([tensor(np.ones((2, 8))), no])


def test_a_decoder_is_not_a_link():
    with pytest.raises(TypeError, match="function of batch_size and ebno_db"):
        sim.simulate(PolarGSCLDecoder(**GOOD), 0, n=8)


def test_too_much_work_warns_once_and_runs_a_list():
    with pytest.warns(UserWarning, match="1,346,704,896.*max_work.*list_size") as caught:  # noqa: PT031
        decoder = PolarGSCLDecoder(**TOO_MUCH_WORK, cpu_only=True, threshold=0.0)
        decoder(np.ones((1, 256)))
    assert [warning.filename for warning in caught] == [__file__]
    assert (decoder.list_size, decoder.is_exact, decoder.mixing_factor) == (8, False, 73)


def test_a_probability_in_place_of_the_threshold_is_pointed_out():
    with pytest.warns(UserWarning, match=r"threshold_for\(1e-08, 8\)"):
        NumpyDecoder(pac_code(4, 8), threshold=1e-8)


def test_a_function_of_the_noise_is_sent_to_noise_link():
    with pytest.raises(TypeError, match="in a NoiseLink"):
        sim.simulate(lambda b, z, ebno_db: None, 3, n=8)


def test_log_posterior_advises_no_max_work_that_it_would_refuse():
    decoder = NumpyDecoder(nr_code(32, 128))
    with pytest.raises(ValueError, match="No max_work will do"):
        decoder.log_posterior(np.zeros(128), np.zeros(32))


def test_a_threshold_for_each_frame_is_refused_in_a_few_words():
    with pytest.raises(TypeError, match=r"single real number, got an array of shape \(500,\)\.$"):
        NumpyDecoder(nr_code(12, 32))(np.zeros((500, 32)), threshold=[0.1] * 500)
