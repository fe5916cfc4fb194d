"""What both decoders do around their rules: tensors in, and tensors out."""

from typing import Any

import torch

from sionna_gscl.decoding.decoder import Decoder
from sionna_gscl.decoding.properties import DecoderProperties
from sionna_gscl.decoding.shapes import unequal_batches
from sionna_gscl.threshold import checked_threshold
from sionna_gscl.torch.base import BlockModule, restore
from sionna_gscl.torch.custom_op import Runner


class ForneyModule(DecoderProperties, BlockModule):
    """A `Decoder` as a PyTorch module."""

    def __init__(self, decoder: Decoder, device: str | None) -> None:
        super().__init__(decoder.options.precision, device)
        self._decoder, self._code, self._run = decoder, decoder.code, Runner(decoder)
        self._length, self._k = decoder.code.n, decoder.k  # as plain numbers for Dynamo

    def call(self, llr_ch: Any, threshold: Any = None) -> Any:
        frames, batch = self._as_frames("llr_ch", llr_ch, self._length)
        threshold = self.threshold if threshold is None else threshold
        test = [] if threshold is None else [self._as_threshold(threshold)]
        outputs = tuple(restore(x, batch) for x in self._run("decode", frames, *test))
        return outputs if len(outputs) > 1 else outputs[0]

    def log_posterior(self, llr_ch: Any, bits: Any) -> torch.Tensor:
        """log P(bits | y), `[...]`, exactly and through autograd. It needs the merge engine."""
        frames, batch = self._as_frames("llr_ch", llr_ch, self._length)
        words, their_batch = self._as_bits(bits, self._k)
        if batch != their_batch:
            raise unequal_batches(tuple(batch), tuple(their_batch))
        value, gradient = self._run("log_posterior", frames, words)
        # A term that is 0, but has this gradient. The mask keeps out infinities and NaN.
        live = torch.where(gradient != 0, frames, 0)
        return restore(value + (gradient * (live - live.detach())).sum(1), batch)

    def candidates(self, llr_ch: Any) -> tuple[torch.Tensor, torch.Tensor]:
        """The final list, `[..., L, k]`, and its ratios, `[..., L]`. It needs a fixed list."""
        frames, batch = self._as_frames("llr_ch", llr_ch, self._length)
        bits, log_ratio = self._run("candidates", frames)
        return restore(bits, batch), restore(log_ratio, batch)

    def _as_threshold(self, threshold: Any) -> torch.Tensor:
        """It is checked here, unless its value is not known until the compiled graph runs."""
        if not torch.compiler.is_compiling():
            value = threshold.tolist() if isinstance(threshold, torch.Tensor) else threshold
            threshold = checked_threshold(value, self._length, self.precision)
        if isinstance(threshold, float):  # `as_tensor` would compile anew for each value
            return torch.zeros((), dtype=torch.float64, device="cpu") + threshold
        return torch.as_tensor(threshold, dtype=torch.float64, device="cpu").reshape(())
