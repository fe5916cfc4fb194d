"""Monte Carlo simulation of error probabilities. `__init__.pyi` lists the public names."""

from sionna_gscl.lazy import public_names

__all__, __getattr__ = public_names(__name__, __file__)


def __dir__() -> list[str]:
    return __all__
