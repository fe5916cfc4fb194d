"""What the decoders and encoders do with shapes, options and precision, in either framework."""

import copy
import pickle
import subprocess
import sys

import numpy as np
import pytest
import reference as ref
from framework import arrays, tensor
from sionna.phy import config
from sionna.phy.fec.polar import PolarEncoder

from sionna_gscl import (
    ConstrainedPolarEncoder,
    NRPolarEncoder,
    Polar5GGSCLDecoder,
    PolarGSCLDecoder,
)

FROZEN, N, K = [0, 1, 2, 4], 8, 4
BITS, LLR = ref.noisy_frames(FROZEN, N, 24, 2.0)


def test_outputs_come_as_asked_for():
    plain = PolarGSCLDecoder(FROZEN, N)
    assert plain(LLR).shape == (24, K)
    assert [x.dtype for x in arrays(plain(LLR, threshold=0))] == ["f4", bool]
    flags = {"return_crc_status": True, "return_log_ratio": True, "return_llr_app": True}
    outputs = PolarGSCLDecoder([0], N, 2, "CRC6", threshold=np.inf, **flags)(LLR - 20)
    assert type(outputs) is tuple
    b_hat, crc_status, erased, log_ratio, llr_app = arrays(outputs)
    assert (b_hat.shape, log_ratio.shape, llr_app.shape) == ((24, 7), (24,), (24, N))
    assert np.all(crc_status & erased & (log_ratio > 0))


def test_the_threshold_is_the_papers():
    decoder = PolarGSCLDecoder(FROZEN, N, threshold=0.3, return_log_ratio=True)
    _, erased, log_ratio = arrays(decoder(LLR))
    np.testing.assert_array_equal(erased, np.exp(log_ratio) < 2 ** (N * 0.3))
    assert 0 < np.sum(erased) < 24
    assert not arrays(decoder(LLR, threshold=-np.inf))[1].any()
    assert arrays(decoder(LLR, threshold=tensor(np.inf)))[1].all()
    assert decoder.threshold == 0.3


@pytest.mark.parametrize("list_size", [None, 2])
def test_any_rank(list_size, cpu_only):
    decoder = PolarGSCLDecoder(
        FROZEN, N, list_size, cpu_only=cpu_only, threshold=0.3, return_log_ratio=True
    )
    for shape in [(), (0,), (2, 0), (1,), (2, 3, 4)]:
        frames = int(np.prod(shape))
        outputs = arrays(decoder(LLR[:frames].reshape(*shape, N)))
        assert [x.shape for x in outputs] == [(*shape, K), shape, shape]
        for output, flat in zip(outputs, arrays(decoder(LLR)), strict=True):
            np.testing.assert_allclose(output, flat[:frames].reshape(output.shape), atol=1e-5)


def test_precision_follows_sionnas_config(cpu_only, monkeypatch):
    monkeypatch.setattr(config, "precision", "double")
    decoder = PolarGSCLDecoder([0], 2, cpu_only=cpu_only, return_log_ratio=True)
    b_hat, log_ratio = arrays(decoder([1 + 1e-10, 1.0]))
    word = arrays(ConstrainedPolarEncoder(1, 2)([1]))
    assert b_hat.dtype == log_ratio.dtype == word.dtype == np.float64
    assert log_ratio == pytest.approx(2 + 1e-10, abs=1e-13)


def test_encoder_is_sionnas():
    encoder = ConstrainedPolarEncoder(96, 128)
    bits = np.random.default_rng(0).integers(0, 2, (5, 10, 96)).astype("f4")
    np.testing.assert_array_equal(encoder(bits), PolarEncoder(encoder.frozen_pos, 128)(bits))
    assert isinstance(encoder, PolarEncoder)
    assert (encoder.k, encoder.n, encoder.mixing_factor) == (96, 128, 7)
    assert encoder(bits[:0]).shape == (0, 10, 128)
    with pytest.raises(ValueError, match="binary"):
        encoder(2 * bits)


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))])
def test_blocks_are_copied_after_use(clone):
    encoder = NRPolarEncoder(5, 60, "dci", rnti=99)
    decoder = Polar5GGSCLDecoder(encoder, list_size=4, stop_ratio=3, return_log_ratio=True)
    bits = np.float32([[1, 0, 1, 1, 0]])
    expected = arrays(decoder(4 * encoder(bits) - 2))
    b_hat, log_ratio = arrays(clone(decoder)(4 * clone(encoder)(bits) - 2))
    assert (b_hat.tolist(), log_ratio) == (bits.tolist(), expected[1])


@pytest.mark.parametrize(
    ("version", "statement", "message"),
    [
        ("0.19.2", "from sionna_gscl import PolarGSCLDecoder", "needs Sionna 1 or 2"),
        ("2.0.1", "from sionna_gscl import PolarGSCLDecoder", "from 2.1"),
        ("2.0rc1", "from sionna_gscl import PolarGSCLDecoder", "from 2.1"),
        ("2.10.0", "from sionna_gscl import PolarGSCLDecoder", "but torch, which it needs"),
        ("3.0.0", "from sionna_gscl import NRPolarEncoder", "needs Sionna 1 or 2"),
        ("1.2.2", "from sionna_gscl import PolarGSCLDecoder", "but tensorflow, which it needs"),
        ("2.2.0", "from sionna_gscl import PolarGSCLDecoder", "but torch, which it needs"),
        ("1.2.2", "import sionna_gscl.torch.decoder", "is installed"),
        ("2.2.0", "import sionna_gscl.layers.decoder", "is installed"),
    ],
)
def test_a_sionna_that_does_not_fit_gets_one_message(version, statement, message, tmp_path):
    (tmp_path / "sionna.py").write_text(f"__version__ = {version!r}")
    script = f"import sys; sys.modules.update(tensorflow=None, torch=None); {statement}"
    run = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True)
    error = run.stderr.decode()
    assert error.count("Traceback") == 1
    for part in (f"Sionna {version} is installed", message, "pip install 'sionna>="):
        assert part in error.splitlines()[-1]
