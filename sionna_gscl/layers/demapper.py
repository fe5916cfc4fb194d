"""`HypothesisDemapper` and `gain_hypotheses` in TensorFlow."""

from types import SimpleNamespace
from typing import Any

import tensorflow as tf
from sionna.phy import Block, config
from sionna.phy.mapping import Constellation, SymbolLogits2LLRs
from sionna.phy.utils import flatten_last_dims

from sionna_gscl.decoding import demapping
from sionna_gscl.layers.base import as_tensor

_OPS = SimpleNamespace(
    real=tf.math.real,
    imag=tf.math.imag,
    log=tf.math.log,
    sum=tf.reduce_sum,
    logsumexp=tf.reduce_logsumexp,
)


class HypothesisDemapper(Block):
    __doc__ = demapping.DEMAPPER

    def __init__(
        self,
        constellation_type: str | None = None,
        num_bits_per_symbol: int | None = None,
        constellation: Constellation | None = None,
        precision: str | None = None,
    ) -> None:
        super().__init__(precision=precision)
        self.constellation = Constellation.check_or_create(
            constellation_type=constellation_type,
            num_bits_per_symbol=num_bits_per_symbol,
            constellation=constellation,
            precision=precision,
        )
        bits = self.constellation.num_bits_per_symbol
        self._to_llrs = SymbolLogits2LLRs("app", bits, precision=precision)

    def call(self, y: Any, h: Any, no: Any, log_prior: Any = 0.0) -> tuple[tf.Tensor, tf.Tensor]:
        y, h = (tf.cast(as_tensor(x), self.cdtype) for x in (y, h))
        no, log_prior = (tf.cast(as_tensor(x), self.rdtype) for x in (no, log_prior))
        logits, log_weight = demapping.demap(_OPS, self.constellation(), y, h, no, log_prior)
        return flatten_last_dims(self._to_llrs(logits)), log_weight


def gain_hypotheses(h_hat: Any, err_var: Any, count: int) -> tuple[tf.Tensor, tf.Tensor]:
    points, log_prior = demapping.sunflower(count)
    is_double = getattr(h_hat, "dtype", None) == tf.complex128 and tf.is_tensor(h_hat)
    h_hat = tf.cast(as_tensor(h_hat), tf.complex128 if is_double else config.tf_cdtype)
    deviation = tf.sqrt(tf.cast(as_tensor(err_var), h_hat.dtype.real_dtype))
    h = demapping.around(h_hat, tf.cast(deviation, h_hat.dtype), points)
    return h[..., None], tf.broadcast_to(tf.cast(log_prior, deviation.dtype), tf.shape(h))


gain_hypotheses.__doc__ = demapping.GAIN_HYPOTHESES
