"""A set of a bush's entries, one bit each, which gives them back in the bush's order."""

from typing import Any

import numpy as np
from numba.cpython.unsafe import numbers
from numpy.typing import NDArray

from solver.arrays import Indices
from solver.compiled import kernel_bare, kernel_bare_inline, kernel_inline

Marks = NDArray[np.uint64]
trailing_zeros: Any = numbers.trailing_zeros


@kernel_inline
def new_marks(entries: int) -> Marks:
    return np.zeros(entries // 64 + 1, np.uint64)


@kernel_bare_inline
def mark(marks: Marks, entry: int | np.integer) -> None:
    marks[np.uint64(entry) >> np.uint64(6)] |= np.uint64(1) << (np.uint64(entry) & np.uint64(63))


@kernel_bare_inline
def take_first(marks: Marks, word: int) -> np.uint32:
    """Remove and return the first entry of a word that is not 0."""
    bits = marks[word]
    marks[word] = bits & (bits - np.uint64(1))
    return np.uint32(64 * word + np.int64(trailing_zeros(bits)))


@kernel_bare
def take_all(marks: Marks, out: Indices) -> int:
    """Empty the set into `out`, and return the count."""
    count = 0
    for word in range(len(marks)):
        while marks[word]:
            out[count] = take_first(marks, word)
            count += 1
    return count
