"""The receiver for a resource grid, as a PyTorch module."""

from typing import Any

import numpy as np
import torch

from sionna_gscl.decoding import receiver_front
from sionna_gscl.torch.forney import GSCLDecoder


class GSCLReceiver(receiver_front.GSCLReceiver, GSCLDecoder):
    def _flattened(self, y: Any, no: Any) -> tuple[torch.Tensor, torch.Tensor]:
        y = y if isinstance(y, torch.Tensor) else torch.from_numpy(np.array(y))
        if isinstance(no, float):  # a new value must not be compiled anew, or be rounded
            no = torch.zeros((), dtype=torch.float64) + no
        no = torch.as_tensor(no)
        axes = self._axes(y.shape, str(y.dtype), no.shape)
        used = y.flatten(axes)[..., list(self._positions)]
        no = no.reshape((*no.shape, *[1] * axes)[:axes]).expand(y.shape[:axes])
        return torch.view_as_real(used).flatten(-3), no
