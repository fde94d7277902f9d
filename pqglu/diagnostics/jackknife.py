"""Sampling errors from leaving out one block of time after another."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from pqglu.common.arrays import Array

MOST_BLOCKS = 10  # longer records get longer blocks, which also span more of the ocean's memory


def group_blocks(counts: Sequence[int]) -> list[int]:
    """Join neighbouring blocks into a few of about equal length. Returns each one's group.

    A stub, such as the one record that ends a whole number of years, joins its neighbour.
    """
    sizes = np.array(counts)
    groups = min(MOST_BLOCKS, round(sizes.sum() / sizes.max()))
    middles = (np.cumsum(sizes) - sizes / 2) / sizes.sum()
    return np.unique((middles * groups).astype(int), return_inverse=True)[1].tolist()


def standard_error(whole: ArrayLike, left_out: ArrayLike, counts: ArrayLike) -> Array:
    """Of estimates `whole`, given their values `left_out` (block, estimate) without each block.

    This is the jackknife for blocks of unequal size, of Busing, Meijer and van der Leeden.
    It is NaN where it cannot be had: from one block, or for an infinite estimate.
    """
    sizes = np.asarray(counts, float)[:, None]
    if len(sizes) < 2:
        return np.full(np.shape(whole), np.nan)
    share = sizes / sizes.sum()
    odds = 1 / share - 1
    with np.errstate(invalid="ignore"):
        influence = odds * (np.asarray(whole) - np.asarray(left_out))
        influence -= (share * influence).sum(axis=0)
        error = np.sqrt((influence**2 / odds).mean(axis=0))
    return np.where(np.isfinite(error), error, np.nan)
