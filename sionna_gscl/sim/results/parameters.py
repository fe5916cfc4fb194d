"""The part of a result's identity that has no column of its own."""

import json
from collections.abc import Iterator, Mapping

import numpy as np


class Parameters(Mapping[str, object]):
    """A JSON object that cannot change. It reads like a dict, and equals one with its items."""

    def __init__(self, items: Mapping[str, object]) -> None:
        self._text = json.dumps(dict(items), sort_keys=True, allow_nan=False, default=_plain)

    def __getitem__(self, key: str) -> object:
        return json.loads(self._text)[key]

    def __iter__(self) -> Iterator[str]:
        return iter(json.loads(self._text))

    def __len__(self) -> int:
        return len(json.loads(self._text))

    def __hash__(self) -> int:
        return hash(tuple(self))  # not of the text, in which 4 and 4.0 differ

    def __repr__(self) -> str:
        return self._text


def _plain(value: object) -> object:
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    raise TypeError(f"A parameter must be a number, a string, a list or a dict; got {value!r}.")
