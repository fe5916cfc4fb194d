"""`NumpyDecoder`, `GSCLEncoder` and `GSCLDecoder`: one interface for any code."""

import copy
import dataclasses
import inspect
import pickle
import pydoc
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
import reference as ref
from framework import arrays, tensor
from scipy.special import logsumexp

import sionna_gscl as gscl
from sionna_gscl.decoding.options import Options

PLAIN = gscl.polar_code([0, 1, 2, 4], 8)
CODES = {
    "crc": gscl.polar_code([0, 1, 2, 4, 8], 16, crc="CRC6"),
    "pac": gscl.pac_code(8, 32),
    "uci": gscl.nr_code(12, 50),
    "dci": gscl.nr_code(5, 108, "dci", 0x4601),
}
DECODERS = ["NumpyDecoder", "GSCLDecoder", "PolarGSCLDecoder", "Polar5GGSCLDecoder"]


def transmit(code, frames, ebno_db=1.0):
    rng = np.random.default_rng(0)
    bits = rng.integers(0, 2, (frames, code.k))
    return bits, ref.awgn_llrs(code.encode(bits).astype(float), ebno_db, code.k / code.n, rng)


@pytest.mark.parametrize("name", CODES)
def test_both_decoders_find_the_payload_and_ratio_of_enumeration(name, precision):
    code, messages = CODES[name], ref.all_words(CODES[name].k)
    bits, llr = transmit(code, 12)
    options = {"precision": precision, "threshold": 0.05, "return_log_ratio": True}
    decoder = gscl.NumpyDecoder(code, **options)
    b_hat, erased, log_ratio = decoder(llr)
    expected, shortfall = ref.enumerate_ratio(llr, messages, code.encode(messages), b_hat)
    ref.assert_accurate(log_ratio, expected, precision)
    assert shortfall.max() == 0
    np.testing.assert_array_equal(erased, expected < 0.05 * code.n * np.log(2))

    block = gscl.GSCLDecoder(code, **options)
    assert (block.code, block.k, block.n) == (decoder.code, decoder.k, decoder.n)
    for ours, theirs in zip(decoder(llr), arrays(block(llr)), strict=True):
        np.testing.assert_array_equal(ours, theirs, strict=True)
    np.testing.assert_array_equal(decoder.log_posterior(llr, bits), block.log_posterior(llr, bits))
    np.testing.assert_array_equal(gscl.GSCLEncoder(code)(bits), code.encode(bits))


@pytest.mark.parametrize("batch", [(), (0,), (2, 3)])
def test_any_batch_shape(batch):
    decoder = gscl.NumpyDecoder(PLAIN, 2, threshold=0.0, return_llr_app=True)
    llr = np.ones((*batch, 8), np.int8)
    shapes = [x.shape[len(batch) :] for x in (*decoder(llr), *decoder.candidates(llr))]
    assert shapes == [(4,), (), (8,), (2, 4), (2,)]


def test_the_older_classes_hold_the_same_code():
    pac, dci = CODES["pac"], gscl.NRPolarEncoder(5, 108, "dci", rnti=0x4601)
    assert dci.code == gscl.Polar5GGSCLDecoder(dci).code == CODES["dci"]
    assert gscl.PolarGSCLDecoder(pac.frozen_pos, 32, precoder=pac.precoder).code == pac
    assert gscl.ConstrainedPolarEncoder(4, 8).code == gscl.constrained_code(4, 8)
    with_crc = gscl.PolarGSCLDecoder(CODES["crc"].frozen_pos, 16, crc_degree="CRC6")
    assert (with_crc.code, with_crc.code.k, with_crc.k) == (CODES["crc"], 5, 11)


@pytest.mark.parametrize("name", DECODERS)
def test_help_tells_every_option_and_its_default(name):
    kind = getattr(gscl, name)
    parameters = inspect.signature(kind).parameters
    text = pydoc.render_doc(kind, renderer=pydoc.plaintext)
    for option in dataclasses.fields(Options):
        if option.name in parameters:
            assert parameters[option.name].default == option.default
            assert f"{option.name}: " in text
        else:
            assert f"`{option.name}={option.default!r}`" in text
        assert option.name in inspect.getdoc(Options)
    assert inspect.getdoc(Options) in gscl.GSCLDecoder.__doc__
    assert "Examples" in kind.__doc__


@pytest.mark.parametrize(("name", "code"), [("CodeLink", [PLAIN]), ("AwgnLink", [[0, 1], 4])])
def test_a_link_tells_its_options_and_takes_no_others(name, code):
    kind = getattr(gscl.sim, name)
    assert "`max_work=4194304`, `stop_ratio=None`" in pydoc.render_doc(kind)
    with pytest.raises(TypeError, match=f"{name} has no argument named threshold"):
        kind(*code, threshold=0.1)


@pytest.mark.parametrize("name", DECODERS[:2])
def test_bad_input(name):
    kind = getattr(gscl, name)
    decoder = kind(PLAIN)
    for call, message in [
        (lambda: kind([0, 1, 2, 4], 8), "must be a Code.*polar_code"),
        (lambda: gscl.GSCLEncoder(4), "must be a Code"),
        (lambda: kind(PLAIN, treshold=0.1), "treshold"),
        (lambda: decoder(np.full(8, 200, np.uint8)), "unsigned.*subtract its offset"),
        (lambda: decoder(tensor(np.ones(8, np.uint16))), "unsigned"),
        (lambda: decoder(np.ones(8, bool)), "unsigned"),
        (lambda: decoder.log_posterior(np.ones(8, np.uint8), np.ones(4)), "unsigned"),
        (lambda: decoder(np.ones(8, complex)), "complex"),
        (lambda: decoder(np.ones(7)), "last dimension"),
        (lambda: decoder([np.ones((2, 8)), 0.5]), r"write decoder\(llr\)"),
        (lambda: decoder(np.ones(8), threshold=np.nan), "NaN"),
        (lambda: decoder.log_posterior(np.ones(8), np.full(4, 2)), "binary"),
        (lambda: decoder.log_posterior(np.ones((2, 8)), np.ones((3, 4))), "one word for each"),
    ]:
        with pytest.raises((TypeError, ValueError), match=message):
            call()
    assert decoder.log_posterior(np.ones(8), np.ones(4, np.uint8)) < 0


@pytest.mark.parametrize("name", DECODERS[:2])
def test_a_pickle_holds_only_arguments(name):
    code, (bits, llr) = CODES["dci"], transmit(CODES["dci"], 9)
    decoder = getattr(gscl, name)(code, 8, stop_ratio=5, threshold=0.1, return_log_ratio=True)
    expected, stored = arrays(decoder(llr)), pickle.dumps(decoder)
    assert not [word for word in (b"Schedule", b"Methods", b"Runner", b"Host") if word in stored]
    for again in (pickle.loads(stored), copy.deepcopy(decoder)):
        assert again.code == code
        np.testing.assert_equal(arrays(again(llr)), expected)
    encoder = pickle.loads(pickle.dumps(gscl.GSCLEncoder(code)))
    np.testing.assert_array_equal(encoder(bits), code.encode(bits))


def test_numpy_decoder_imports_no_framework():
    script = """
import sys, sionna_gscl as gscl
print(gscl.NumpyDecoder(gscl.polar_code([0], 2))([1.0, 2.0])[0])
print({"tensorflow", "keras", "torch", "sionna"} & set(sys.modules))
"""
    assert subprocess.check_output([sys.executable, "-c", script]).split() == [b"1.0", b"set()"]


def test_candidates_beside_noise_match_enumeration():
    llr, words = transmit(PLAIN, 50)[1].astype(float), PLAIN.encode(ref.all_words(4))
    decoder = gscl.NumpyDecoder(PLAIN, 16, no_codeword_prior=0.3, precision="double")
    bits, log_ratio = decoder.candidates(llr)
    noise = np.log(0.3 / 0.7 * 16 / 256) + np.logaddexp(0, llr).sum(1)
    listed = np.einsum("fln,fn->fl", PLAIN.encode(bits), llr)
    np.testing.assert_allclose(np.sort(listed), np.sort(llr @ words.T), atol=1e-9)
    for row in range(16):
        others = logsumexp(np.column_stack([np.delete(listed, row, 1), noise]), 1)
        np.testing.assert_allclose(log_ratio[:, row], listed[:, row] - others, atol=1e-6)


@pytest.mark.usefixtures("one_thread")
def test_a_prior_costs_candidates_little_memory():
    code = gscl.nr_code(20, 432, "dci")
    llr, peaks = transmit(code, 200)[1], []
    for prior in (0.0, 0.5):
        decoder = gscl.NumpyDecoder(code, 64, no_codeword_prior=prior)
        decoder.candidates(llr[:1])
        tracemalloc.start()
        decoder.candidates(llr)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 2 * peaks[0]
