"""What the options' values may look like."""

from typing import Any


def count(text: str) -> int:
    """An integer, which may be written like 1e6."""
    if not float(text).is_integer():
        raise ValueError(text)
    return int(float(text))


def given(**values: Any) -> dict[str, Any]:
    """Leave out the options that were not given, so that each default is stated once."""
    return {name: value for name, value in values.items() if value is not None}
