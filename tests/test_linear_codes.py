"""`linear_code`, and puncturing and shortening, against enumeration."""

import numpy as np
import pytest
import reference as ref
from classic_codes import cyclic, extended, random_systematic
from framework import arrays
from scipy import sparse
from scipy.special import logsumexp

import sionna_gscl as gscl
from sionna_gscl import NumpyDecoder, linear_code, pac_code, polar_code
from sionna_gscl.codes.binary import null_space
from sionna_gscl.codes.column_order import work
from sionna_gscl.engines.plan import make_plan
from sionna_gscl.engines.schedule import Schedule

GENERATORS = {
    "Hamming": cyclic(7, 4),
    "Golay": cyclic(23, 12),
    "extended Golay": extended(cyclic(23, 12)),
    "BCH": cyclic(15, 7),
    "random": random_systematic(19, 8)[::-1],
    "repetition": np.ones((1, 5), int),
    "uncoded": np.eye(3, dtype=int)[::-1],
    "zero and equal columns": np.array([[0, 1, 1, 0, 1], [0, 1, 1, 1, 0]]),
}
MATCHED = {
    "punctured": {"punctured": [0, 5, 11]},
    "shortened": {"shortened": [13, 15], "crc": 0b1101},
    "both": {"punctured": [1], "shortened": [13], "crc": "CRC2-0x7"},
}


def case(name):
    """A code, its payloads, their words as found without it, and noisy frames."""
    if name in GENERATORS:
        code = linear_code(generator=GENERATORS[name])
        words = ref.all_words(code.k) @ GENERATORS[name] % 2
    else:
        frozen, parts = [0, 1, 2, 4, 8, 13, 15], MATCHED[name]
        code = polar_code(frozen, 16, **parts)
        whole = polar_code(frozen, 16, crc=parts.get("crc")).encode(ref.all_words(code.k))
        words = np.delete(whole, parts.get("punctured", []) + parts.get("shortened", []), 1)
    rng, words = np.random.default_rng(0), words.astype(int)
    llr = ref.awgn_llrs(rng.choice(words, 20), 2.0, code.k / code.n, rng)
    return code, ref.all_words(code.k), words, llr


@pytest.mark.parametrize("name", [*GENERATORS, *MATCHED])
def test_both_engines_and_every_output_agree_with_enumeration(name):
    code, payloads, words, llr = case(name)
    np.testing.assert_array_equal(code.encode(payloads), words)
    scores = llr @ words.T
    log_posterior = scores - logsumexp(scores, 1, keepdims=True)
    for list_size in (None, 2**code.k_polar):
        decoder = NumpyDecoder(code, list_size, return_log_ratio=True, precision="double")
        b_hat, log_ratio = decoder(llr)
        assert decoder.is_exact
        np.testing.assert_array_equal(b_hat, payloads[scores.argmax(1)])
        expected = ref.enumerate_ratio(llr, payloads, words, b_hat)[0]
        ref.assert_accurate(log_ratio, expected, "double")
    np.testing.assert_array_equal(decoder.candidates(llr)[0][:, 0], b_hat)

    decoder = NumpyDecoder(code, return_llr_app=True, precision="double")
    ones = np.exp(log_posterior) @ words
    np.testing.assert_allclose(1 / (1 + np.exp(-decoder(llr)[1].clip(-99))), ones, atol=1e-6)
    chosen = np.tile(payloads[1], (len(llr), 1))
    np.testing.assert_allclose(decoder.log_posterior(llr, chosen), log_posterior[:, 1], atol=1e-6)


@pytest.mark.on_xla({"list_size": None}, {"list_size": 16})
@pytest.mark.parametrize("list_size", [None, 16])
def test_the_blocks_send_and_return_the_users_payload(list_size, cpu_only):
    code, payloads, words, llr = case("Hamming")
    np.testing.assert_array_equal(arrays(gscl.GSCLEncoder(code)(payloads.astype("f4"))), words)
    decoder = gscl.GSCLDecoder(code, list_size, return_log_ratio=True, cpu_only=cpu_only)
    b_hat, log_ratio = arrays(decoder(llr.astype("f4")))
    expected, shortfall = ref.enumerate_ratio(llr, payloads, words, b_hat)
    assert shortfall.max() == 0
    ref.assert_accurate(log_ratio, expected, "single")


def test_the_link_counts_the_errors_of_a_repetition_code():
    link = gscl.sim.CodeLink(linear_code(generator=np.ones((1, 5))), device="cpu")
    (result,) = gscl.sim.simulate(link, [0], max_frames=40000, seed=0, progress=False)
    assert result.tep == pytest.approx(0.0786, abs=0.005)  # Q(√2), as without a code


def test_dependent_parity_checks_give_a_systematic_code():
    checks = cyclic(15, 7)
    code = linear_code(parity_checks=sparse.csr_matrix(np.vstack([checks, checks[:2].sum(0) % 2])))
    assert code == linear_code(parity_checks=checks)
    np.testing.assert_array_equal(code.generator[:, 7:], np.eye(8))
    assert not (checks @ code.generator.T % 2).any()


@pytest.mark.parametrize(
    ("size", "most"), [((23, 12), 2**11), ((31, 16), 2**11), ((63, 45), 2**21), ((63, 51), 2**19)]
)
def test_the_order_of_the_columns_keeps_the_work_low(size, most):
    assert make_plan(linear_code(generator=cyclic(*size))).work <= most


def test_too_much_work_is_said_with_the_engine_that_runs():
    code = linear_code(generator=cyclic(127, 64))
    with pytest.warns(UserWarning, match="No max_work will do.*the ordered engine runs"):
        assert not NumpyDecoder(code, return_log_ratio=True).is_exact


def test_the_work_is_that_of_the_plan():
    for code in (pac_code(22, 64), linear_code(generator=cyclic(23, 12)), polar_code([], 4)):
        rows = code.mother_generator()
        assert work(rows, null_space(rows), np.arange(code.n_polar)) == make_plan(code).work


def test_a_polar_code_is_recognised_in_either_bit_order():
    code = pac_code(64, 128)
    assert linear_code(generator=code.generator) == code
    reversed_order = [int(f"{i:07b}"[::-1], 2) for i in range(128)]
    found = linear_code(parity_checks=code.parity_checks[:, reversed_order])
    assert found.frozen_pos.tolist() == code.frozen_pos.tolist()


def test_a_list_counts_the_checks_that_shortening_has_not_settled():
    # With x₂ = u₂ + u₃ known to be 0, u₂ is still a check, and u₃ follows from it.
    schedule = Schedule(polar_code([2, 3], 4, shortened=[2]), 1)
    assert (schedule.pruning_cost() / np.log(2)).round().tolist() == [1, 1, 0, 0]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "either"),
        ({"generator": [[1]], "parity_checks": [[0]]}, "not both"),
        ({"generator": [1, 1]}, "must be a matrix"),
        ({"generator": [[1, 1], [1]]}, "must be a matrix"),
        ({"generator": [[1, 2]]}, "holds 2"),
        ({"generator": cyclic(7, 4).T}, "7 rows but the rank 4"),
        ({"parity_checks": np.eye(4)}, "no word but 0"),
        ({"parity_checks": sparse.eye(10**5, 10**6)}, "too large"),
    ],
)
def test_what_is_no_code_is_refused(arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        linear_code(**arguments)
