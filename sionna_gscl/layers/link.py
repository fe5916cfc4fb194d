"""The built-in link in TensorFlow, which is how it runs on a GPU."""

from concurrent.futures import ThreadPoolExecutor
from typing import Protocol

import tensorflow as tf
from sionna.phy import config
from sionna.phy.mapping import BinarySource

from sionna_gscl.decoding import ratios
from sionna_gscl.decoding.backend import Step
from sionna_gscl.decoding.decoder import Decoder
from sionna_gscl.decoding.transmission import Transmission
from sionna_gscl.engines.method import Task
from sionna_gscl.layers.backend import Runner, TensorBackend


class Chain(Protocol):
    """What is needed here of the class of this name in `sim`, which lies above us."""

    decoder: Decoder
    gives_llrs: bool
    noise_size: int
    receive: Step
    decide: Step


class SionnaLink:
    """Gives what a `CodeLink` gives."""

    def __init__(self, chain: Chain, cpu_only: bool) -> None:
        decoder = chain.decoder
        self._code, self._chain = decoder.code, chain
        # This may make Sionna's generator, which must belong to no graph and no `tf.distribute`
        # strategy. A new thread is outside both.
        with ThreadPoolExecutor(1) as thread:
            self._source = thread.submit(BinarySource, precision=decoder.options.precision).result()
        self._xp, self._transmission = TensorBackend(self._source.rdtype), Transmission(self._code)
        run = Runner(decoder, cpu_only)
        self._run = run if cpu_only else tf.function(run.__call__, autograph=False)
        self._compiled_transmit = tf.function(self._transmit, jit_compile=True, autograph=False)
        self._compiled_compare = tf.function(self._compare, jit_compile=True, autograph=False)

    def __call__(self, batch_size: int, ebno_db: tf.Tensor) -> tuple[tf.Tensor, ...]:
        # Sionna's generator lives on one device, and XLA on another device could not reach it.
        transmit = self._transmit if tf.distribute.has_strategy() else self._compiled_transmit
        ebno_db = tf.cast(ebno_db, self._source.rdtype)
        if not self._chain.gives_llrs:
            b, words, z = transmit(batch_size, ebno_db)
            return b, *self._chain.decide(self._xp, self._run, words, ebno_db, z)
        b, words, llr_ch = transmit(batch_size, ebno_db)
        b_hat, log_ratio = self._run(Task.DECODE, llr_ch)
        return b, b_hat, log_ratio, self._compiled_compare(words, b_hat, log_ratio, llr_ch)

    def _transmit(self, batch_size: int, ebno_db: tf.Tensor) -> tuple[tf.Tensor, ...]:
        def normal(size: int) -> tf.Tensor:
            return config.tf_rng.normal([batch_size, size], dtype=self._source.rdtype)

        b = self._source([batch_size, self._code.k])
        words = self._transmission.word(self._xp, b)
        if not self._chain.gives_llrs:  # all its LLRs at once might not fit in memory
            return b, words, normal(self._chain.noise_size)
        return b, words, *self._chain.receive(self._xp, words, ebno_db, normal)

    def _compare(
        self, words: tf.Tensor, b_hat: tf.Tensor, log_ratio: tf.Tensor, llr_ch: tf.Tensor
    ) -> tf.Tensor:
        decided = self._transmission.word(self._xp, b_hat)
        return ratios.is_ml_error(self._xp, words, decided, log_ratio, llr_ch)
