"""Array types, and the memory layout that the compiled kernels rely on."""

import math
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

Array = NDArray[np.float64]

LINE = 8  # float64 values in a cache line, and the most that a kernel handles at once
HALO = 3  # points copied from each neighbouring tile: the reach of the biharmonic viscosity
MARGIN = LINE  # columns before a tile's first own point: the halo, and that point is aligned


def whole_lines(count: int) -> int:
    """The smallest multiple of LINE that holds `count` values."""
    return -(-count // LINE) * LINE


def aligned_zeros(*shape: int, dtype: DTypeLike = np.float64) -> NDArray[Any]:
    """Zeros that start on a cache line, with spare memory on both sides.

    Kernels read whole groups of lanes and discard those out of range, so every array that they
    index by lanes must come from here.
    """
    line = 8 * LINE
    size = math.prod(shape) * np.dtype(dtype).itemsize
    memory = np.zeros(size + 7 * line, np.uint8)
    start = 3 * line + -memory.ctypes.data % line
    return memory[start : start + size].view(dtype).reshape(shape)


def aligned(values: Array) -> Array:
    """A copy that kernels may index by lanes."""
    copy = aligned_zeros(*values.shape)
    copy[...] = values
    return copy
