"""The encoder for the paper's constrained codes."""

from typing import Any

import keras
import tensorflow as tf
from sionna.phy.fec.polar import PolarEncoder

from sionna_gscl.codes.construction import generate_constrained_code
from sionna_gscl.codes.polar import PolarCode
from sionna_gscl.engines.xla.binary import binary_product
from sionna_gscl.layers.base import BlockLayer


@keras.saving.register_keras_serializable("sionna_gscl")
class ConstrainedPolarEncoder(BlockLayer, PolarEncoder):
    """A Keras layer and `PolarEncoder` for the code from `generate_constrained_code`.

    Parameters
    ----------
    k : int
        The number of information bits.
    n : int
        The code length, a power of two up to 4096.
    max_mixing_factor : int or None
        The largest mixing factor allowed. None lifts the constraint.
    design_ebno_db : float
        The Eb/N0 at which the positions are ranked.
    precision : None, "single" or "double"
        None follows `sionna.phy.config.precision`.

    Input
    -----
    bits : [..., k], float
        The information bits.

    Output
    ------
    c : [..., n], float
        The codewords.

    Examples
    --------
    >>> encoder = ConstrainedPolarEncoder(k=4, n=8)
    >>> encoder([1.0, 0.0, 0.0, 0.0]).numpy().tolist()
    [1.0, 1.0, 1.0, 1.0, 0.0, 0.0, 0.0, 0.0]
    """

    def __init__(
        self,
        k: int,
        n: int,
        max_mixing_factor: int | None = 8,
        design_ebno_db: float = 4.0,
        precision: str | None = None,
        **kwargs: Any,
    ) -> None:
        # A saved encoder brings its frozen set, which rounding on another machine cannot alter.
        frozen_pos = kwargs.pop("_frozen_pos", None)
        if frozen_pos is None:
            frozen_pos, _ = generate_constrained_code(k, n, max_mixing_factor, design_ebno_db)
        BlockLayer.__init__(self, precision, **kwargs)
        self._code = PolarCode.checked(frozen_pos, n)
        PolarEncoder.__init__(self, self._code.frozen_pos.copy(), self._code.n, self.precision)
        self._generator = self._code.generator()
        self._max_mixing_factor = None if max_mixing_factor is None else int(max_mixing_factor)
        self._design_ebno_db = float(design_ebno_db)

    @property
    def mixing_factor(self) -> int:
        """γ: the number of information bits before the last frozen bit."""
        return self._code.mixing_factor

    def call(self, bits: Any) -> tf.Tensor:
        # The parent's call handles neither empty batches, k = 0 nor two unknown dimensions.
        frames, batch = self._as_frames("bits", bits, self.k)
        if tf.executing_eagerly() and tf.reduce_any((frames != 0) & (frames != 1)):
            raise ValueError("bits must be binary, but holds values other than 0 and 1.")
        return batch.restore(tf.cast(binary_product(frames, self._generator), self.rdtype))

    def get_config(self) -> dict[str, Any]:
        return super().get_config() | {
            "k": self.k,
            "n": self.n,
            "max_mixing_factor": self._max_mixing_factor,
            "design_ebno_db": self._design_ebno_db,
            "_frozen_pos": self._code.frozen_pos.tolist(),
        }
