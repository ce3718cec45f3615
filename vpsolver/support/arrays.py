"""The types of the package's arrays, and sets of numbers as rows of bits."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

IntArray: TypeAlias = NDArray[np.int64]
FloatArray: TypeAlias = NDArray[np.float64]
BoolArray: TypeAlias = NDArray[np.bool_]


def bit_sets(sets: NDArray[Any], members: NDArray[Any], num_sets: int, size: int) -> IntArray:
    """Return `num_sets` sets of numbers below `size`, each as a row of 64-bit words.

    ``members[k]`` belongs to the set ``sets[k]``.
    """
    words = np.zeros((num_sets, size // 64 + 1), np.int64)
    np.bitwise_or.at(words, (sets, members >> 6), 1 << (members.astype(np.int64) & 63))
    return words


def as_number(words: IntArray) -> int:
    """Join the 64-bit words of one bit set into a Python integer."""
    return int.from_bytes(words.astype("<i8").tobytes(), "little")
