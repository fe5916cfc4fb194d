"""`Code` as a value, and the functions that make one."""

import copy
import json
import pickle
from dataclasses import FrozenInstanceError

import numpy as np
import pytest
import reference as ref
from classic_codes import cyclic

from sionna_gscl import constrained_code, linear_code, nr_code, pac_code, polar_code
from sionna_gscl.codes.as_dict import code_from_dict, code_to_dict
from sionna_gscl.codes.families.nr import code_of_all_users, message_of
from sionna_gscl.codes.polar import code_of_sionna_arguments
from sionna_gscl.sim.results.fingerprints import fingerprints

FROZEN = [0, 1, 2, 4, 8]
DENSE = np.triu(np.random.default_rng(0).integers(0, 2, (16, 16))) | np.eye(16, dtype=int)
CODES = [
    polar_code(FROZEN, 16),
    polar_code([], 1),
    polar_code([0, 1], 2),
    polar_code(FROZEN, 16, crc="CRC6"),
    polar_code([0, 1], 16, crc="CRC11"),
    polar_code(FROZEN, 16, crc="CRC6", precoder=DENSE),
    code_of_sionna_arguments(FROZEN, 16, "CRC6", ind_iil_inv=np.roll(np.arange(11), 3)),
    polar_code([0, 1, 2, 4, 8, 15], 16, crc=0x13, punctured=[0], shortened=[15]),
    polar_code([0, 1, 2, 4, 8, 15], 16, crc=0x13, punctured=[0, 15]),
    polar_code([0], 128, crc=2**70 + 1),
    *(linear_code(generator=rows) for rows in (cyclic(7, 4), cyclic(7, 4)[::-1], [[1, 1, 1]])),
    linear_code(parity_checks=cyclic(15, 7)),
    pac_code(11, 16),
    pac_code(11, 16, 0o155),
    constrained_code(20, 32, 2),
    *(nr_code(12, n) for n in (26, 50, 64, 600)),
    *(nr_code(k, 108, "dci", rnti) for k in (5, 40) for rnti in (0, 0x4601, None)),
    nr_code(32, 864, "bch"),
    *(nr_code(k, n) for k, n in [(3, 20), (11, 32), (11, 70)]),
    polar_code(FROZEN, 16, systematic=True),
    polar_code([0, 1, 2, 4, 8, 15], 16, crc=0x13, punctured=[0], shortened=[15], systematic=True),
    *(polar_code(FROZEN, 16).interleaved(np.roll(range(16), shift)) for shift in (1, 2)),
    *(nr_code(12, 26).scrambled(np.arange(26) < ones) for ones in (1, 2)),
    polar_code(FROZEN, 16, systematic=True).scrambled([0, 1] * 8).interleaved(range(15, -1, -1)),
]
every_code = pytest.mark.parametrize("code", CODES, ids=repr)


def rank(matrix):
    basis = []
    for row in matrix:
        word = int("".join(map(str, row)), 2)
        for other in basis:
            word = min(word, word ^ other)
        basis += [word] * (word > 0)
    return len(basis)


def test_codes_compare_by_value():
    assert len(set(CODES)) == len(CODES)
    assert polar_code(FROZEN[::-1], 16.0, precoder=np.eye(16)) == CODES[0] != FROZEN
    unused_row = np.eye(16)
    unused_row[0] = 1
    assert {polar_code(FROZEN, 16, precoder=unused_row)} == {CODES[0]}


def test_codes_that_differ_have_different_fingerprints():
    assert len({(code.n, code.k, *fingerprints(code).values()) for code in CODES}) == len(CODES)


@every_code
def test_a_code_comes_back_equal_and_cannot_be_changed(code):
    stored = json.loads(json.dumps(code_to_dict(code)))
    for twin in (pickle.loads(pickle.dumps(code)), copy.deepcopy(code), code_from_dict(stored)):
        assert (twin, hash(twin), repr(twin)) == (code, hash(code), repr(code))
        assert np.array_equal(twin.generator, code.generator)
        assert np.array_equal(twin.sent_constant, code.sent_constant)
        assert np.array_equal(twin.crc_checks(), code.crc_checks())
        held = [twin.parity_checks, *vars(twin).values(), *vars(twin.crc or twin).values()]
        assert not any(a.flags.writeable for a in held if isinstance(a, np.ndarray))
        with pytest.raises(FrozenInstanceError):
            twin.n_polar = 8


@every_code
def test_the_matrices_are_those_of_the_words(code):
    bits = np.random.default_rng(0).integers(0, 2, (2, 3, code.k))
    words = code.encode(bits) ^ code.encode(np.zeros(code.k))
    np.testing.assert_array_equal(words, bits @ code.generator % 2)
    assert code.parity_checks.shape == (code.n - code.k, code.n)
    assert (rank(code.generator), rank(code.parity_checks)) == (code.k, code.n - code.k)
    assert not (code.generator.astype(int) @ code.parity_checks.T % 2).any()


def test_encode_takes_any_bits_and_nothing_else():
    code, bits = polar_code(FROZEN, 16, precoder=DENSE), ref.all_words(11)[::99]
    for given in (bits, bits.astype(bool), bits.astype("f4"), bits.tolist(), bits[0], bits[:0]):
        expected = ref.encode(np.array(given, int), FROZEN, 16, DENSE)
        np.testing.assert_array_equal(code.encode(given), expected)
    for given, message in [
        (np.ones(12), r"shape \[..., 11\]"),
        (1, "shape"),
        (np.full(11, -1), "holds -1"),
        (np.full(11, np.nan), "holds nan"),
        (["1"] * 11, "type"),
    ]:
        with pytest.raises((ValueError, TypeError), match=message):
            code.encode(given)


@pytest.mark.parametrize(("k", "n"), [(3, 60), (12, 108), (39, 432), (140, 200)])
def test_the_code_of_all_users_sends_each_users_words(k, n):
    everyone, rng = nr_code(k, n, "dci", None), np.random.default_rng(k)
    assert (everyone.k, everyone.crc_length, message_of(everyone)) == (k + 16, 8, "dci")
    for rnti in (0, 1, 0x4601, 0xFFFF):
        user, bits = nr_code(k, n, "dci", rnti), rng.integers(0, 2, k)
        with_rnti = [*bits, *map(int, f"{rnti:016b}")]
        np.testing.assert_array_equal(everyone.encode(with_rnti), user.encode(bits))
        assert code_of_all_users(user) == everyone
    for other in (everyone, nr_code(40, 108), nr_code(32, 864, "bch"), CODES[0]):
        with pytest.raises(ValueError, match="one user's DCI"):
            code_of_all_users(other)
    with pytest.raises(ValueError, match="Only a DCI"):
        nr_code(40, 108, "uci", None)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"sionna_gscl_code": 3}, "newer format"),
        ({"n": 107}, "n = 108"),
        ({"crc": {}}, "damaged"),
        ({"crc": {"crc_degree": "CRC6"}}, "lacks 'order'"),
        ({"basis": ["0x1"] * 56}, "no inverse"),
        ({"sent_pos": [-1] * 108}, "out of range"),
        ({"scrambling": hex(2**108)}, "runs past"),
        ({"systematic": "no"}, "True or False"),
        ({"shortened_pos": [0]}, "not always 0"),
    ],
)
def test_a_damaged_dictionary_is_refused(change, message):
    with pytest.raises(ValueError, match=message):
        code_from_dict(code_to_dict(nr_code(40, 108, "dci", None)) | change)


@pytest.mark.parametrize("size", [(84, 108, "dci"), (104, 128, "dci", None), (20, 31, "uci")])
def test_a_size_without_redundancy_is_remarked_on(size):
    with pytest.warns(UserWarning, match="only the CRC protects"):
        code = nr_code(*size)
    assert len(code.parity_checks) == code.crc_length
    nr_code(size[0], size[1] + 1, *size[2:])


@pytest.mark.parametrize("polynomial", [133, 1011011])
def test_a_decimal_polynomial_is_remarked_on(polynomial):
    with pytest.warns(UserWarning, match="0o133 or 0b1011011"):
        pac_code(8, 16, polynomial)


@pytest.mark.parametrize("polynomial", [0b11, 0x1D5, 0x104C11DB7, 2**70 + 0x1B])
def test_a_crc_leaves_no_remainder(polynomial):
    code, bits = polar_code([0], 128, crc=polynomial), np.random.default_rng(0).integers(0, 2, 127)
    assert code.k == 128 - polynomial.bit_length()
    u = ref.encode(code.encode(bits[: code.k]), [], 128)  # G is its own inverse
    assert u[1 : code.k + 1].tolist() == bits[: code.k].tolist()
    word = int("".join(str(int(bit)) for bit in u), 2)
    while (shift := word.bit_length() - polynomial.bit_length()) >= 0:
        word ^= polynomial << shift
    assert word == 0


@pytest.mark.parametrize(
    ("printed", "width", "whole"), [(0x1021, 16, "CRC16"), (0x621, 11, "CRC11"), (7, 8, 0x107)]
)
def test_a_catalogues_polynomial_needs_its_width(printed, width, whole):
    for typed in (f"CRC{width}-{printed:#x}", f"crc-{width}/{printed + 2**width:#b}"):
        assert polar_code([0], 32, crc=typed) == polar_code([0], 32, crc=whole)
    with pytest.warns(UserWarning, match=f'crc="CRC{width}-0x{printed:X}" for theirs'):
        short = polar_code([0], 32, crc=printed)
    with pytest.warns(UserWarning, match="without its leading one"):
        assert code_of_sionna_arguments([0], 32, hex(printed)) == short
    assert short == polar_code([0], 32, crc=f"CRC{printed.bit_length() - 1}-{printed:#x}")


def test_a_crc_has_one_name():
    for crc in (0xE21, np.int64(0xE21), "0xe21", "0b111000100001"):
        assert fingerprints(polar_code([0], 32, crc=crc))["crc"] == "CRC11"
    with pytest.warns(UserWarning, match="adds 3 bits"):
        assert polar_code([0], 32, crc=11) == polar_code([0], 32, crc="0xB")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"crc": 16}, "constant term"),
        ({"crc": -7}, "constant term"),
        ({"crc": True}, "constant term"),
        ({"crc": 7.0}, "CRC6, CRC11"),
        ({"crc": "11"}, "CRC6, CRC11"),
        ({"crc": "CRC4-0x61"}, "over 4 bits"),
        ({"crc": "CRC11"}, "takes all 11"),
        ({"punctured": [16]}, "punctured holds 16"),
        ({"shortened": [3, 3]}, "repeated in shortened"),
        ({"punctured": [3], "shortened": [3]}, "both"),
        ({"shortened": [14, 15]}, r"\[14 15\]. Freeze them"),
        ({"punctured": [0, 1, 2, 3]}, "the same word"),
        ({"punctured": range(16)}, "the same word"),
    ],
)
def test_a_polar_code_that_cannot_be_is_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        polar_code(FROZEN, 16, **arguments)
