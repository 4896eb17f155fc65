"""An array that stands in for a tuple of floats, or of pairs, where there may be millions."""

import hashlib
from functools import cached_property
from typing import Any

import numpy as np


class FrozenNumbers:
    def __init__(self, values: Any) -> None:
        self.array = np.ascontiguousarray(values, dtype=float)

    @cached_property
    def _digest(self) -> bytes:
        return hashlib.sha1(self.array.data, usedforsecurity=False).digest()

    @cached_property
    def largest(self) -> float:
        """The largest value or, if the items are pairs, the largest second value."""
        return float(self.array.reshape(len(self), -1)[:, -1].max())

    def __hash__(self) -> int:
        return hash(self._digest)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, FrozenNumbers) and self._digest == other._digest

    def __len__(self) -> int:
        return len(self.array)

    def __getitem__(self, index: int) -> Any:
        return self.array[index].tolist()

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self.array, dtype=dtype, copy=copy)
