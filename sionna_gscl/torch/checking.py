"""PyTorch's part in `sionna-gscl check`."""

from collections.abc import Callable
from typing import Any

import torch
from sionna.phy import config

from sionna_gscl.codes.code import Code
from sionna_gscl.torch.forney import GSCLDecoder

VERSIONS = f"PyTorch {torch.__version__}"


def what_is_checked() -> str:
    if config.device == "cpu":
        checked = "PyTorch sees no GPU, so only the modules around the kernels are checked."
    else:
        name = torch.cuda.get_device_name(config.device)
        checked = f"The way from {name} to the kernels and back is checked."
    return f"Under PyTorch the CPU kernels always decode; only Sionna 1 decodes on a GPU. {checked}"


def decoding_of(llr: Any, code: Code, options: dict[str, Any]) -> Callable[[], list[Any]]:
    """A call that decodes `llr` on Sionna's device, and waits for the outputs."""
    decoder, tensor = GSCLDecoder(code, **options), torch.tensor(llr, device=config.device)
    return lambda: [output.numpy(force=True) for output in decoder(tensor)]
