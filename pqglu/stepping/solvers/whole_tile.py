"""What the solvers from libraries share: they take a whole field, and return one."""

from abc import ABC, abstractmethod

import numpy as np

from pqglu.common.arrays import Array, aligned_zeros
from pqglu.layers import Layers
from pqglu.parallel.rounds import GlobalSum
from pqglu.parallel.tiles import Tile


class WholeTileSolver(ABC):
    """See `Solver`. A subclass gives `invert`, and ends its set-up with `find_homogeneous`."""

    homogeneous_means: Array

    def __init__(self, tile: Tile, layers: Layers, sum_count: int) -> None:
        self.tile, self.layers = tile, layers
        height, width = tile.padded_shape
        self.modal = aligned_zeros(height, layers.count, width)
        self.own = tile.view(self.modal.swapaxes(0, 1))  # (mode, y, x)
        self.response = np.zeros(self.own.shape)  # h − 1
        self.bands = [(int(tile.bounds[0]), int(tile.bounds[1]))]
        self._sum = total = GlobalSum(tile.mpi, layers.count + sum_count)
        self._mean_shares, self.sum_shares = np.split(total.shares, [layers.count])
        self.means, self.sum_totals = np.split(total.totals, [layers.count])
        (wy, wx), (rows, columns) = tile.grid.weights(), tile.span()
        self._weights = wy[rows], wx[columns]

    @abstractmethod
    def invert(self) -> None:
        """Replace f in `own` by s. If f is not finite, then neither is s."""

    def find_homogeneous(self) -> None:
        self.own[...] = self.layers.eigenvalues[:, None, None] * ~self.tile.on_walls()
        self.solve_across_ranks()
        self.response[...] = self.own
        self.homogeneous_means = 1 + self.means

    def solve_forward(self, band: int) -> None:
        """Nothing can begin before the whole field is there."""
        return

    def solve_across_ranks(self) -> None:
        wy, wx = self._weights
        with np.errstate(all="ignore"):  # the mass constraint reports a blow-up
            self.invert()
            self._mean_shares[:] = self.own @ wx @ wy
            self._sum()

    def add_homogeneous(self, amplitudes: Array) -> None:
        with np.errstate(all="ignore"):
            for mode in range(1, self.layers.count):  # the barotropic h is 1
                self.own[mode] += amplitudes[mode] * self.response[mode]

    def solve_backward(self, band: int) -> None:
        """The result is already in place."""
        return
