"""A decoder's tasks as one PyTorch operator, which `torch.compile` passes over.

An operator takes no Python objects, so it names its decoder by a digest of what that does.
Tensors on a GPU go to the host and back.
"""

import weakref
from typing import Any

import torch

from sionna_gscl.decoding.decoder import Decoder
from sionna_gscl.decoding.host import HostDecoder
from sionna_gscl.engines.method import Task

_DECODERS: weakref.WeakValueDictionary[str, HostDecoder] = weakref.WeakValueDictionary()


class Runner:
    """Runs a task, on [frames, ...] tensors. No gradient flows through it."""

    def __init__(self, decoder: Decoder) -> None:
        self._key = decoder.digest()
        self._host = _DECODERS.setdefault(self._key, HostDecoder(decoder))  # and keeps it alive

    def __call__(self, task: Task, llr_ch: torch.Tensor, *more: torch.Tensor) -> list[torch.Tensor]:
        return _run(self._key, task.value, llr_ch.detach(), [tensor.detach() for tensor in more])


@torch.library.custom_op("sionna_gscl::run", mutates_args=(), tags=[torch.Tag.cudagraph_unsafe])
def _run(key: str, task: str, llr_ch: torch.Tensor, more: list[torch.Tensor]) -> list[torch.Tensor]:
    arrays = _decoder(key)(Task(task), *(x.numpy(force=True) for x in (llr_ch, *more)))
    return [torch.from_numpy(x).to(llr_ch.device) for x in arrays]


@_run.register_fake
def _empty_outputs(
    key: str, task: str, llr_ch: torch.Tensor, more: list[torch.Tensor]
) -> list[torch.Tensor]:
    return [
        llr_ch.new_empty((llr_ch.shape[0], *shape), dtype=torch.bool if kind is bool else None)
        for kind, shape in _decoder(key).decoder.outputs(Task(task), 1 + len(more))
    ]


def _decoder(key: str) -> HostDecoder:
    if key not in _DECODERS:
        raise RuntimeError(
            "This graph calls a sionna_gscl decoder that does not exist in this process. Make "
            "one with the same arguments first, and keep it while the graph runs."
        )
    return _DECODERS[key]


@_run.register_vmap
def _run_mapped(info: Any, dims: Any, key: str, task: str, llr_ch: Any, more: Any) -> Any:
    """`torch.vmap`'s dimension joins the frames. A threshold has no frames, and stays as it is."""
    inputs = [
        x.expand(info.batch_size, *x.shape) if dim is None else x.movedim(dim, 0)
        for x, dim in zip([llr_ch, *more], [dims[2], *dims[3]], strict=True)
    ]
    frames, *others = (x.flatten(0, 1) if x.ndim > 1 else x[0] for x in inputs)
    outputs = [x.unflatten(0, inputs[0].shape[:2]) for x in _run(key, task, frames, others)]
    return outputs, [0] * len(outputs)
