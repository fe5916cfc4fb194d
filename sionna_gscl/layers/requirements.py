"""Sionna's three major versions have three different foundations; say which one we need."""

import importlib.metadata

_REMEDY = "Install it with: pip install 'sionna>=1.0.2,<2'"


def check_requirements() -> None:
    try:
        import sionna

        version = getattr(sionna, "__version__", None) or importlib.metadata.version("sionna")
    except ImportError as error:  # another version may fail for want of PyTorch or of Keras 2
        try:
            version = importlib.metadata.version("sionna")
        except importlib.metadata.PackageNotFoundError:
            raise ImportError(f"sionna_gscl needs Sionna 1.x. {_REMEDY}") from error
        if version.startswith("1."):
            raise
    if not version.startswith("1."):
        raise ImportError(
            f"sionna_gscl needs Sionna 1.x, whose blocks are TensorFlow objects, but Sionna "
            f"{version} is installed. {_REMEDY}"
        )
