"""Systematic, interleaved and scrambled codes, against encoders that are written here."""

import json
import pickle
import re
from pathlib import Path

import numpy as np
import pytest
import reference as ref
from classic_codes import cyclic
from framework import arrays
from scipy.special import logsumexp

import sionna_gscl as gscl
from sionna_gscl.codes.as_dict import code_to_dict
from sionna_gscl.sim.results.fingerprints import fingerprints

ROOT = Path(__file__).parent.parent
FROZEN = [0, 1, 2, 4, 8, 15]
INFO = [i for i in range(16) if i not in FROZEN]
PRECODER = np.eye(16, dtype=int)
PRECODER[3, 4] = PRECODER[5, 8] = PRECODER[3, 7] = 1
RATE_MATCHING = {"punctured": [0], "shortened": [15]}


def with_crc(payload, polynomial, width, register=0):
    for bit in payload:
        feedback = register >> (width - 1) ^ bit
        register = (register << 1) % 2**width ^ polynomial * feedback
    return [*payload, *map(int, f"{register:0{width}b}")]


def transform(u):
    """x = uG, by recursion."""
    if len(u) == 1:
        return list(u)
    first, second = transform(u[: len(u) // 2]), transform(u[len(u) // 2 :])
    return [a ^ b for a, b in zip(first, second, strict=True)] + second


def arikans_transform(u):
    """x = uBG: the sums of neighbours go through one half, and the odd bits through the other."""
    if len(u) == 1:
        return list(u)
    sums = [a ^ b for a, b in zip(u[::2], u[1::2], strict=True)]
    return arikans_transform(sums) + arikans_transform(u[1::2])


def spread(bits, frozen, n):
    rest = iter(bits)
    return [0 if i in frozen else next(rest) for i in range(n)]


def systematic_word(bits, frozen, n):
    """Bit i of u reaches x only at i and before, so settle the bits from the last."""
    wanted, u = spread(bits, frozen, n), [0] * n
    for i in reversed(range(n)):
        if i not in frozen:
            u[i] = transform(u)[i] ^ wanted[i]
    return transform(u)


def tail_biting_word(payload):
    state, word = payload[:-7:-1], []
    for bit in payload:
        state = [bit, *state[:6]]
        register = int("".join(map(str, state)), 2)
        word += [(register & taps).bit_count() % 2 for taps in (0o133, 0o171)]
    return word


@pytest.fixture(scope="module")
def recipes():
    names = {}
    for block in re.findall("```python(.*?)```", (ROOT / "docs/transmitters.md").read_text(), re.S):
        exec(block, names)
    return names


TRANSMITTERS = {
    "systematic": lambda b, frozen: systematic_word(with_crc(b, 0x1021, 16), frozen, 64),
    "bit_reversed": lambda b, frozen: arikans_transform(spread(b, frozen, 64)),
    "inverted": lambda b, frozen: [
        bit ^ (i in frozen) for i, bit in enumerate(TRANSMITTERS["systematic"](b, frozen))
    ],
    "from_ones": lambda b, frozen: transform(spread(with_crc(b, 0x1021, 16, 0xFFFF), frozen, 64)),
    "tail_biting": lambda b, _: tail_biting_word(b),
}


@pytest.mark.parametrize("name", TRANSMITTERS)
def test_the_manuals_recipes(recipes, name):
    code, frozen = recipes[name], recipes["frozen_pos"].tolist()
    payloads = np.random.default_rng(0).integers(0, 2, (20, code.k))
    words = np.array([TRANSMITTERS[name](b, frozen) for b in payloads.tolist()])
    np.testing.assert_array_equal(code.encode(payloads), words)
    b_hat, erased = gscl.NumpyDecoder(code, 8, threshold=0.05)(12.0 * words - 6)
    assert (b_hat.tolist(), erased.any()) == (payloads.tolist(), False)


def precoded_systematic_words():
    """For each payload of 6 bits, the one word of the inner code that shows it and its CRC."""
    inner = ref.encode(ref.all_words(10), FROZEN, 16, PRECODER)
    by_information = {tuple(word[INFO]): word for word in inner}
    return np.array([by_information[tuple(with_crc(b, 3, 4))] for b in ref.all_words(6).tolist()])


def as_sent(code, words):
    """Scrambled, interleaved, and both once more."""
    rng = np.random.default_rng(code.n)
    for _ in range(2):
        bits, order = rng.integers(0, 2, code.n), rng.permutation(code.n)
        code, words = code.scrambled(bits).interleaved(order), (words ^ bits)[:, order]
    return code, words


def precoded_systematic():
    code = gscl.polar_code(
        FROZEN, 16, crc=0x13, precoder=PRECODER, systematic=True, **RATE_MATCHING
    )
    return as_sent(code, precoded_systematic_words()[:, 1:15])


def plain_systematic():
    words = [systematic_word(b, FROZEN, 16) for b in ref.all_words(10).tolist()]
    return gscl.polar_code(FROZEN, 16, systematic=True), np.array(words)


def linear():
    return as_sent(gscl.linear_code(generator=cyclic(15, 7)), ref.all_words(7) @ cyclic(15, 7) % 2)


def dci():
    code = gscl.nr_code(4, 70, "dci", 0x4601)  # which repeats some bits
    return as_sent(code, code.encode(ref.all_words(4)))


@pytest.fixture(params=[precoded_systematic, plain_systematic, linear, dci], scope="module")
def sent(request):
    """A code, its payloads and words, and noisy frames."""
    code, words = request.param()
    rng = np.random.default_rng(1)
    llr = ref.awgn_llrs(words[rng.integers(len(words), size=12)], 1.0, code.k / code.n, rng)
    return code, ref.all_words(code.k), words, llr


def test_the_words_are_the_transmitters(sent):
    code, payloads, words, _ = sent
    np.testing.assert_array_equal(code.encode(payloads), words)
    np.testing.assert_array_equal(arrays(gscl.GSCLEncoder(code)(payloads.astype("f4"))), words)


def check_exact_outputs(decoder, sent):
    _, payloads, words, llr = sent
    scores = ref.log_posteriors(llr, words)
    b_hat, log_ratio, llr_app = arrays(decoder(llr))
    np.testing.assert_array_equal(b_hat, payloads[scores.argmax(1)])
    ref.assert_accurate(log_ratio, ref.enumerate_ratio(llr, payloads, words, b_hat)[0], "single")
    ref.assert_accurate(llr_app, ref.enumerate_llr_app(llr, words), "single")
    value = arrays(decoder.log_posterior(llr, np.float32(payloads[[3] * len(llr)])))
    np.testing.assert_allclose(value, scores[:, 3] - logsumexp(scores, 1), atol=1e-3, rtol=1e-4)


def test_exact_decoding_against_enumeration(sent):
    check_exact_outputs(
        gscl.NumpyDecoder(sent[0], return_log_ratio=True, return_llr_app=True), sent
    )


@pytest.mark.parametrize("sent", [precoded_systematic], indirect=True)
def test_the_layers_against_enumeration(sent, cpu_only):
    options = {"return_log_ratio": True, "return_llr_app": True}
    decoder = pickle.loads(pickle.dumps(gscl.GSCLDecoder(sent[0], **options)))
    check_exact_outputs(decoder, sent)
    _, payloads, words, llr = sent
    best = payloads[ref.log_posteriors(llr, words).argmax(1)]
    np.testing.assert_array_equal(arrays(gscl.GSCLDecoder(sent[0], 256)(llr)), best)


@pytest.mark.parametrize("sent", [precoded_systematic, plain_systematic, linear], indirect=True)
def test_a_full_list_against_enumeration(sent):
    code, payloads, words, llr = sent
    scores = ref.log_posteriors(llr, words)
    bits, log_ratio = gscl.NumpyDecoder(code, 1024).candidates(llr)
    np.testing.assert_array_equal(bits[:, :3], payloads[np.argsort(-scores)[:, :3]])
    expected = ref.enumerate_ratio(llr, payloads, words, bits[:, 1])[0]
    ref.assert_accurate(log_ratio[:, 1], expected, "single")


@pytest.mark.parametrize(
    ("sent", "list_size"),
    [(precoded_systematic, None), (precoded_systematic, 256), (linear, 256), (dci, None)],
    indirect=["sent"],
)
def test_hypotheses_against_enumeration(sent, list_size):
    code, payloads, words, llr = sent
    rows, log_weight = np.stack([3 * llr, 2 * llr], 1), np.tile([-1.0, 0], (len(llr), 1))
    scores = np.logaddexp(
        ref.log_posteriors(3 * llr, words) - 1, ref.log_posteriors(2 * llr, words)
    )
    decoder = gscl.NumpyDecoder(code, list_size, return_log_ratio=True)
    b_hat, log_ratio = decoder.over_hypotheses(rows, log_weight)
    np.testing.assert_array_equal(b_hat, payloads[scores.argmax(1)])
    if list_size is None:
        ranked = np.sort(scores)
        np.testing.assert_allclose(
            log_ratio, ranked[:, -1] - logsumexp(ranked[:, :-1], 1), atol=0.1
        )


def test_a_failed_crc_still_gives_the_systematic_bits():
    code = gscl.polar_code(FROZEN, 16, crc=0x13, systematic=True)
    bits = with_crc([1, 0, 1, 1, 0, 1], 3, 4)
    bits[-1] ^= 1
    llr = 12.0 * np.array(systematic_word(bits, FROZEN, 16)) - 6
    b_hat, crc_status = gscl.NumpyDecoder(code, 1, return_crc_status=True)(llr)
    assert (b_hat.tolist(), crc_status) == (bits[:6], False)


def test_other_users_are_sent_in_the_same_way():
    ours, theirs = (gscl.nr_code(12, 108, "dci", rnti) for rnti in (0x4601, 0xC601))
    rng = np.random.default_rng(0)
    words = np.vstack([code.encode(rng.integers(0, 2, (10, 12))) for code in (ours, theirs)])
    llr = ref.awgn_llrs(words.astype(int), 8.0, 12 / 108, rng)
    bits, order = rng.integers(0, 2, 108), rng.permutation(108)
    options = {"threshold": 0.03, "return_log_ratio": True, "other_user_prior": 0.5}
    options |= {"no_codeword_prior": 0.5}
    expected = gscl.NumpyDecoder(ours, 8, **options)(llr)
    decoder = gscl.NumpyDecoder(ours.interleaved(order).scrambled(bits), 8, **options)
    for found, wanted in zip(
        decoder(llr[:, order] * np.float32(1 - 2 * bits)), expected, strict=True
    ):
        np.testing.assert_allclose(found, wanted, rtol=1e-4)
    assert expected[1].tolist() == [False] * 10 + [True] * 10


def test_steps_that_undo_each_other_give_the_same_code():
    code, order = gscl.pac_code(8, 16), np.roll(range(16), 3)
    assert code.interleaved(order).interleaved(np.argsort(order)) == code
    assert code.scrambled([1, 0] * 8).scrambled([True, False] * 8) == code


def test_only_a_code_with_new_keys_has_the_new_format():
    code = gscl.pac_code(8, 16)
    codes = code, code.interleaved(np.roll(range(16), 1)), code.scrambled([1] * 16)
    assert [code_to_dict(code)["sionna_gscl_code"] for code in codes] == [1, 1, 2]
    assert code_to_dict(plain_systematic()[0])["sionna_gscl_code"] == 2


def test_a_file_of_format_2():
    path = ROOT / "tests/fixtures/code_format_2.json"
    code, words = precoded_systematic()
    assert json.loads(path.read_text())["sionna_gscl_code"] == 2
    assert gscl.read_code(path) == code
    np.testing.assert_array_equal(gscl.read_code(path).encode(ref.all_words(6)), words)
    stored = (
        "from 16 03de0ee717ac19c1 + systematic + scrambled 1ac754111cd65412"  # in results files
    )
    assert fingerprints(code)["rate_matching"] == stored


def test_the_command_punctures_a_scrambled_code(run):
    gscl.write_code("a.json", gscl.polar_code(FROZEN, 16).scrambled([0, 1] * 8))
    assert run("design --code-file a.json --punctured 0 --out b.json")[0] == 0
    assert gscl.read_code("b.json").encode([0] * 10).tolist() == ([0, 1] * 8)[1:]


@pytest.mark.parametrize(
    ("method", "argument", "message"),
    [
        ("interleaved", range(7), r"permutation of 0 to 7.*shape \[7\]"),
        ("interleaved", [range(8)], "shape"),
        ("interleaved", range(1, 9), "lacks 0. It counts from 1"),
        ("interleaved", [0, 1, 2, 3, 4, 5, 6, 6], "lacks 7"),
        ("interleaved", [0, 1, 2, 3, 4, 5, 6, -1], "lacks 7"),
        ("interleaved", [0, 1, 2, 3.5, 4, 5, 6, 7], "lacks 3"),
        ("interleaved", list("01234567"), "integers"),
        ("scrambled", [1] * 7, r"each of the 8 .*shape \[7\]"),
        ("scrambled", [[1] * 8] * 2, "flat list"),
        ("scrambled", 1, "flat list"),
        ("scrambled", [1, -1] * 4, "holds -1"),
    ],
)
def test_a_step_that_cannot_be_is_refused(method, argument, message):
    with pytest.raises((ValueError, TypeError), match=message):
        getattr(gscl.pac_code(4, 8), method)(argument)


def test_a_precoder_may_rule_out_a_systematic_code():
    frozen_pos, precoder = gscl.generate_pac_code(64, 128)
    pac = gscl.polar_code(frozen_pos, 128, precoder=precoder, systematic=True)
    np.testing.assert_array_equal(np.delete(pac.generator, frozen_pos, 1), np.eye(64))
    assert not (pac.generator @ gscl.pac_code(64, 128).parity_checks.T % 2).any()
    precoder = [[1, 1], [0, 1]]  # x = (0, v0), whose information position never varies
    with pytest.raises(ValueError, match="two codewords agree"):
        gscl.polar_code([1], 2, precoder=precoder, systematic=True)
