"""CRC-aided and 5G decoding, beside Sionna's own decoders."""

import inspect
import warnings

import numpy as np
import pytest
import reference as ref
from framework import arrays, plain_list_decoding
from scipy.special import expit
from sionna.phy.fec.crc import CRCDecoder, CRCEncoder
from sionna.phy.fec.polar import Polar5GDecoder, Polar5GEncoder, PolarSCLDecoder
from sionna.phy.fec.polar.utils import generate_5g_ranking

from sionna_gscl import NRPolarEncoder, Polar5GGSCLDecoder, PolarGSCLDecoder

FROZEN = generate_5g_ranking(22, 64)[0]


def transmit(encode, k, frames, ebno_db):
    rng = np.random.default_rng(0)
    bits = rng.integers(0, 2, (frames, k)).astype("f4")
    words = arrays(encode(bits))
    return bits, ref.awgn_llrs(words, ebno_db, k / words.shape[1], rng)


def crc_frames():
    return transmit(lambda b: ref.encode(CRCEncoder("CRC6")(b), FROZEN, 64), 16, 300, 1.0)[1]


@pytest.mark.parametrize(
    ("ours", "parent"), [(PolarGSCLDecoder, PolarSCLDecoder), (Polar5GGSCLDecoder, Polar5GDecoder)]
)
def test_arguments_are_the_parents(ours, parent):
    def positional(cls):
        parameters = inspect.signature(cls.__init__).parameters.values()
        return [p.name for p in parameters if p.kind == p.POSITIONAL_OR_KEYWORD]

    assert issubclass(ours, parent)
    assert positional(ours) == positional(parent)


def test_parents_properties_and_none_of_its_warnings():
    frozen = generate_5g_ranking(100, 256)[0]
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        ours = PolarGSCLDecoder(frozen, 256, 64, "CRC11")
        ours_5g = Polar5GGSCLDecoder(Polar5GEncoder(100, 300), list_size=64)
    theirs = PolarSCLDecoder(frozen, 256, 64, "CRC11", cpu_only=True)
    for name in ("n", "k", "k_crc", "frozen_pos", "info_pos", "list_size", "llr_max", "precision"):
        np.testing.assert_array_equal(getattr(ours, name), getattr(theirs, name))
    assert (ours_5g.k_target, ours_5g.n_target, ours_5g.k_polar) == (100, 300, 111)
    assert (ours_5g.dec_type, ours_5g.polar_dec.list_size) == ("SCL", 64)
    assert len(ours_5g.frozen_pos) + len(ours_5g.info_pos) == ours_5g.n_polar


def test_one_class_name_changes_nothing(cpu_only):
    llr, arguments = crc_frames(), {"crc_degree": "CRC6", "return_crc_status": True}
    theirs = arrays(plain_list_decoding(PolarSCLDecoder(FROZEN, 64, **arguments))(llr))
    ours = PolarGSCLDecoder(FROZEN, 64, cpu_only=cpu_only, **arguments)(llr)
    assert 0 < np.mean(theirs[1]) < 1
    for a, b in zip(ours, theirs, strict=True):
        np.testing.assert_array_equal(a, b)


@pytest.mark.parametrize(
    ("arguments", "list_size"),
    [
        ({}, 8),
        ({"return_crc_status": True, "threshold": 0.1}, 8),
        ({"threshold": 0.1}, None),
        ({"return_log_ratio": True}, None),
        ({"threshold": 0.1, "list_size": 1024}, 1024),
    ],
)
def test_which_engine_runs_with_a_crc(arguments, list_size):
    decoder = PolarGSCLDecoder(FROZEN, 64, crc_degree="CRC6", **arguments)
    assert (decoder.list_size, decoder.is_exact) == (list_size, list_size is None)


def test_a_crc_checked_downstream_still_detects_errors():
    llr, check = crc_frames(), CRCDecoder(CRCEncoder("CRC6"))
    decoder = PolarGSCLDecoder(FROZEN, 64, crc_degree="CRC6", cpu_only=True)
    passes = arrays(check(decoder(llr)))[1]
    assert not passes.all()
    # A threshold in the call keeps the engine, and erases what fails the CRC.
    b_hat, erased = arrays(decoder(llr, threshold=-np.inf))
    np.testing.assert_array_equal(b_hat, arrays(decoder(llr)))
    np.testing.assert_array_equal(erased, ~passes.ravel())
    exact = PolarGSCLDecoder(FROZEN, 64, crc_degree="CRC6", cpu_only=True, threshold=0.0)
    assert arrays(check(exact(llr)[0]))[1].all()


def sionna_5g(encoder):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        decoder = Polar5GDecoder(encoder, "SCL", return_crc_status=True)
    plain_list_decoding(decoder.polar_dec)
    return decoder


@pytest.mark.parametrize(
    ("k", "n", "channel", "ebno_db"),
    [
        pytest.param(16, 64, "uplink", 0.5, id="plain"),
        pytest.param(24, 100, "uplink", 1.0, id="punctured"),
        pytest.param(60, 100, "uplink", 2.0, id="shortened"),
        pytest.param(30, 140, "uplink", 0.5, id="repeated"),
        pytest.param(30, 108, "downlink", 3.0, id="downlink-shortened"),
        pytest.param(30, 216, "downlink", 2.0, id="downlink-punctured"),
        pytest.param(140, 576, "downlink", 0.5, id="longest-downlink"),
        pytest.param(500, 1088, "uplink", 0.8, id="longest-uplink"),
    ],
)
@pytest.mark.on_xla({"k": 60, "n": 100}, {"k": 30, "n": 216})
def test_5g_decisions_are_sionnas(k, n, channel, ebno_db, cpu_only):
    encoder = Polar5GEncoder(k, n, channel)
    bits, llr = transmit(encoder, k, 100 if n < 500 else 20, ebno_db)
    theirs, their_status = arrays(sionna_5g(encoder)(llr))
    decoder = Polar5GGSCLDecoder(encoder, return_crc_status=True, cpu_only=cpu_only)
    ours, status = arrays(decoder(llr))
    assert 0 < np.mean(their_status) < 1
    assert np.mean(np.all(ours == theirs, 1) & (status == their_status)) >= 0.95
    assert np.any(ours != bits, 1).sum() <= np.any(theirs != bits, 1).sum()


@pytest.mark.parametrize(
    ("k", "n", "channel"),
    [
        (12, 50, "uplink"),
        (12, 26, "uplink"),
        (12, 1088, "uplink"),
        (5, 90, "downlink"),
        (4, 576, "downlink"),
    ],
)
def test_5g_ratio_against_enumeration(k, n, channel, precision):
    encoder = Polar5GEncoder(k, n, channel)
    messages = ref.all_words(k).astype("f4")
    _, llr = transmit(encoder, k, 12, np.linspace(-2, 8, 12))
    decoder = Polar5GGSCLDecoder(
        encoder, precision=precision, threshold=4 / n, return_log_ratio=True, cpu_only=True
    )
    assert decoder.is_exact
    b_hat, erased, log_ratio = decoder(llr)
    expected, shortfall = ref.enumerate_ratio(llr, messages, encoder(messages).numpy(), b_hat)
    ref.assert_accurate(log_ratio, expected, precision)
    assert shortfall.max() == 0
    np.testing.assert_array_equal(erased, expected < 4 * np.log(2))


def test_shortening_does_not_make_the_estimate_overconfident():
    encoder = Polar5GEncoder(60, 100)
    bits, llr = transmit(encoder, 60, 100_000, 1.0)
    decoder = Polar5GGSCLDecoder(encoder, list_size=8, return_log_ratio=True, cpu_only=True)
    b_hat, log_ratio = (x.numpy() for x in decoder(llr))
    valid = log_ratio > -np.inf
    assert expit(-log_ratio[valid]).sum() == pytest.approx((b_hat != bits)[valid].any(1).sum(), 0.2)


@pytest.mark.filterwarnings("ignore:5G Polar codes use an integrated CRC")  # Sionna 2, of its SC
def test_5g_decoder_types():
    encoder = Polar5GEncoder(20, 64)
    _, llr = transmit(encoder, 20, 100, 2.0)
    ours = Polar5GGSCLDecoder(encoder, "SC", cpu_only=True)
    np.testing.assert_array_equal(ours(llr), Polar5GDecoder(encoder, "SC")(llr))
    assert Polar5GGSCLDecoder(encoder, "hybSCL", 4).list_size == 4
    with pytest.raises(ValueError, match="BP decoding gives no"):
        Polar5GGSCLDecoder(encoder, "BP")
    with pytest.raises(ValueError, match="goes in list_size="):
        Polar5GGSCLDecoder(encoder, 8)
    with pytest.raises(TypeError, match=r"Polar5GEncoder.*same precoder="):
        Polar5GGSCLDecoder(FROZEN)


def test_the_inner_decoder_is_the_parents():
    encoder = Polar5GEncoder(30, 108, "downlink")
    parent, ours = sionna_5g(encoder), Polar5GGSCLDecoder(encoder)
    for name in ("ind_ch_int_inv", "ind_sub_int_inv", "ind_iil_inv", "llr_max", "k_polar"):
        np.testing.assert_array_equal(getattr(ours, name), getattr(parent, name))
    llr = np.random.default_rng(0).normal(-3, 2.5, (20, 128)).astype("f4")
    assert isinstance(ours.polar_dec, PolarGSCLDecoder)
    np.testing.assert_array_equal(ours.polar_dec(llr), parent.polar_dec(llr))
    assert Polar5GGSCLDecoder(Polar5GEncoder(30, 108)).ind_iil_inv is None


def test_an_encoder_that_sends_something_else_is_refused():
    class Inverted(Polar5GEncoder):
        def call(self, bits):
            return 1 - super().call(bits)

    with pytest.raises(ValueError, match="does not send the code"):
        Polar5GGSCLDecoder(Inverted(20, 64))


def test_a_subclass_may_keep_attributes_whose_names_version_0_2_left_free():
    class Own(Polar5GGSCLDecoder):
        def __init__(self, encoder):
            super().__init__(encoder)
            self.code, self.k, self.n = "mine", -1, -2

    encoder = NRPolarEncoder(12, 40)
    decoder, bits = Own(encoder), np.ones((1, 12), np.float32)
    assert (decoder.code, decoder.k, decoder.n, decoder.k_target) == ("mine", -1, -2, 12)
    np.testing.assert_array_equal(decoder(8 * encoder(bits) - 4), bits)
