"""5G NR uplink control over a fading OFDM channel, by swapping one class. Argument: frames."""

import sys

import numpy as np
import tensorflow as tf
from sionna.phy import config
from sionna.phy.channel import OFDMChannel
from sionna.phy.channel.tr38901 import TDL
from sionna.phy.fec.polar import Polar5GDecoder, Polar5GEncoder
from sionna.phy.mapping import BinarySource, Demapper, Mapper
from sionna.phy.ofdm import ResourceGrid, ResourceGridMapper
from sionna.phy.utils import ebnodb2no

from sionna_gscl import Polar5GGSCLDecoder, threshold_for

FRAMES = int(sys.argv[1]) if len(sys.argv) > 1 else 4000
K, N, EBNO_DB = 16, 64, 4.0

config.seed = 1
encoder = Polar5GEncoder(K, N, channel_type="uplink")
grid = ResourceGrid(num_ofdm_symbols=2, fft_size=16, subcarrier_spacing=60e3)
fading = TDL("C", delay_spread=1e-6, carrier_frequency=3.5e9)
channel = OFDMChannel(fading, grid, return_channel=True)

b = BinarySource()([FRAMES, K])
no = ebnodb2no(EBNO_DB, 2, K / N)
x = ResourceGridMapper(grid)(Mapper("qam", 2)(encoder(b))[:, None, None])
y, h = (tf.reshape(signal, [FRAMES, -1]) for signal in channel(x, no))
# The receiver knows the channel, and Gray QPSK has independent bits: these are true LLRs.
llr = Demapper("app", "qam", 2)(y / h, no / tf.abs(h) ** 2)


def report(name: str, b_hat: tf.Tensor, erased: tf.Tensor) -> None:
    wrong = np.any(b != b_hat, axis=-1)
    print(f"{name:34} {np.sum(erased):5} erased, {np.sum(wrong & ~np.array(erased)):4} undetected")


print(f"{FRAMES} frames at {EBNO_DB} dB")
for decoder_class in (Polar5GDecoder, Polar5GGSCLDecoder):
    b_hat, crc_status = decoder_class(encoder, "SCL", return_crc_status=True)(llr)
    report(f"{decoder_class.__name__}, CRC", b_hat, ~crc_status)

forney = Polar5GGSCLDecoder(encoder, threshold=threshold_for(0.01, N))
report("Polar5GGSCLDecoder, threshold", *forney(llr))
