"""The paper's code in a Sionna AWGN link, as a Keras model under XLA. Argument: frames."""

import sys

import keras
import numpy as np
import tensorflow as tf
from sionna.phy import config
from sionna.phy.channel import AWGN
from sionna.phy.mapping import BinarySource, Demapper, Mapper
from sionna.phy.utils import ebnodb2no

import sionna_gscl as gscl

FRAMES = int(sys.argv[1]) if len(sys.argv) > 1 else 100_000


class Link(keras.Model):
    def __init__(self, code: gscl.Code) -> None:
        super().__init__()
        self.source = BinarySource()
        self.encoder = gscl.GSCLEncoder(code)
        self.mapper = Mapper("qam", 2)
        self.channel = AWGN()
        self.demapper = Demapper("app", "qam", 2)
        self.decoder = gscl.GSCLDecoder(code)

    @tf.function(jit_compile=True)
    def call(self, batch_size: int, ebno_db: float, threshold: tf.Tensor) -> tuple[tf.Tensor, ...]:
        no = ebnodb2no(ebno_db, 2, self.encoder.k / self.encoder.n)
        b = self.source([batch_size, self.encoder.k])
        y = self.channel(self.mapper(self.encoder(b)), no)
        b_hat, erased = self.decoder(self.demapper(y, no), threshold=threshold)
        return b, b_hat, erased


config.seed = 1
link = Link(gscl.constrained_code(k=96, n=128))
print("The (128,96) code at 6 dB: a higher T trades undetected errors for erasures.")
for threshold in (-np.inf, 0.025, 0.05, 0.075):
    b, b_hat, erased = link(batch_size=FRAMES, ebno_db=6.0, threshold=tf.constant(threshold))
    wrong, erased = np.any(b != b_hat, axis=-1), erased.numpy()
    print(
        f"T = {threshold:5}: TEP {np.mean(wrong | erased):.1e}, UEP {np.mean(wrong & ~erased):.1e}"
    )
