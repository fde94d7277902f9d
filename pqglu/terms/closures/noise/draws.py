"""The standard normal draws ξ(step, mode) that drive the noise."""

from typing import Protocol

import numpy as np

from pqglu.common.arrays import Array

BLOCK = 256  # steps drawn at once. It is part of what a seed means, and must never change.


class Draws(Protocol):
    def block(self, index: int) -> Array:
        """(step, mode) for the BLOCK steps from step `index` × BLOCK."""


class SeededDraws:
    """Draws that depend on (seed, member, step, mode) and on nothing else.

    NumPy keeps a bit generator's raw output the same across versions, but not its normal
    variates, so these come from the raw Philox words by Box and Muller's formula.
    """

    def __init__(self, seed: int, member: int, mode_count: int) -> None:
        self._key = np.array([seed, member], np.uint64)
        self._mode_count = mode_count

    def block(self, index: int) -> Array:
        counter = np.array([0, index, 0, 0], np.uint64)  # Philox counts in word 0 itself
        words = np.random.Philox(counter=counter, key=self._key).random_raw(
            (self._mode_count, 2, BLOCK // 2)
        )
        # In place, because fresh pages cost more than the arithmetic.
        words >>= np.uint64(12)
        xi = np.add(words.transpose(1, 2, 0), 0.5, order="C")
        xi /= 2.0**52  # uniform, and strictly between 0 and 1
        radius, angle = np.sqrt(-2 * np.log(xi[0])), 2 * np.pi * xi[1]
        np.cos(angle, out=xi[0])
        np.sin(angle, out=xi[1])
        xi *= radius
        return xi.reshape(BLOCK, -1)


class ReplayedDraws:
    """Given draws (step, mode). Past their end they are NaN, so no step can use them."""

    def __init__(self, xi: Array) -> None:
        self._xi = xi

    def block(self, index: int) -> Array:
        rows = self._xi[index * BLOCK : (index + 1) * BLOCK]
        return np.pad(rows, [(0, BLOCK - len(rows)), (0, 0)], constant_values=np.nan)


class LeapDraws:
    """(ξ_n + ξ_{n−1})/2, the Wiener increment over a whole leap, with none before the first step.

    Both chains of the leapfrog then follow one path, so the noise feeds no computational mode.
    """

    def __init__(self, draws: Draws) -> None:
        self._draws = draws

    def block(self, index: int) -> Array:
        xi = self._draws.block(index)
        previous = self._draws.block(index - 1)[-1] if index else np.zeros_like(xi[0])
        return (xi + np.vstack([previous, xi[:-1]])) / 2
