"""Ever coarser grids for multigrid, and each rank's rows of their matrices.

A coarser grid has half the cells, rounded up, and spans the same basin. Its nodes need not be
nodes of the finer one, so any number of cells coarsens. A rank may hold none of it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pqglu.common.arrays import Array
from pqglu.parallel.tiles import Tiling

COARSEST = 8  # cells along the shorter side, at most, of the grid that is solved directly

Indices = NDArray[np.int64]


class Rows(NamedTuple):
    """A rank's rows of a sparse matrix, compressed as PETSc takes them."""

    starts: Indices
    columns: Indices
    values: Array


@dataclass(frozen=True)
class Level:
    """A grid with its walls. Nodes are numbered as a DMDA does: tile by tile, then row by row."""

    cuts: tuple[Indices, Indices]  # along y and x: each tile's first node, then the node count
    spacing: tuple[float, float]  # in cells of the finest grid
    rank: int

    @property
    def cells(self) -> tuple[int, int]:
        return int(self.cuts[0][-1]) - 1, int(self.cuts[1][-1]) - 1

    @property
    def sizes(self) -> tuple[int, int]:
        """The number of nodes on this rank, and on all."""
        j, i = self._own_nodes()
        return j.size * i.size, int(self.cuts[0][-1] * self.cuts[1][-1])

    def coarser(self) -> "Level":
        cuts, spacing = [], []
        for own, cells, step in zip(self.cuts, self.cells, self.spacing, strict=True):
            fewer = (cells + 1) // 2
            cuts.append(-(-own * fewer // cells))  # a node goes to the tile that it lies in
            spacing.append(step * cells / fewer)
        return Level((cuts[0], cuts[1]), (spacing[0], spacing[1]), self.rank)

    def helmholtz(self, eigenvalue: float) -> Rows:
        """λ − L times the area of a cell, with λ in units of 1/Δ². On the walls it is 1.

        The area makes the transpose of `interpolation` the right restriction.
        """
        (j, i), (dy, dx) = self._own_nodes(), self.spacing
        inside = self._inside(j, i)
        centre = np.where(inside, 2 * (dx / dy + dy / dx) + eigenvalue * dx * dy, 1)
        around = (j - 1, i, dx / dy), (j + 1, i, dx / dy), (j, i - 1, dy / dx), (j, i + 1, dy / dx)
        sides = [(y, x, -weight * (inside & self._inside(y, x))) for y, x, weight in around]
        return self._rows([(j, i, centre), *sides])

    def interpolation(self, coarse: "Level") -> Rows:
        """Bilinear, from the nodes of `coarse` that are off the walls."""
        shares = []
        for nodes, cells, fewer in zip(self._own_nodes(), self.cells, coarse.cells, strict=True):
            below, beyond = np.divmod(nodes * fewer, cells)
            shares.append([(below, 1 - beyond / cells), (below + 1, beyond / cells)])
        return coarse._rows(
            [(y, x, wy * wx * coarse._inside(y, x)) for y, wy in shares[0] for x, wx in shares[1]]
        )

    def _own_nodes(self) -> tuple[Indices, Indices]:
        (ys, xs), (row, column) = self.cuts, divmod(self.rank, len(self.cuts[1]) - 1)
        return np.arange(ys[row], ys[row + 1])[:, None], np.arange(xs[column], xs[column + 1])

    def _inside(self, j: Indices, i: Indices) -> NDArray[np.bool_]:
        return (j > 0) & (j < self.cells[0]) & (i > 0) & (i < self.cells[1])

    def _number(self, j: Indices, i: Indices) -> Indices:
        ys, xs = self.cuts
        row, column = np.searchsorted(ys, j, "right") - 1, np.searchsorted(xs, i, "right") - 1
        height, width = ys[row + 1] - ys[row], xs[column + 1] - xs[column]
        return ys[row] * xs[-1] + xs[column] * height + (j - ys[row]) * width + i - xs[column]

    def _rows(self, entries: Sequence[tuple[Indices, Indices, Any]]) -> Rows:
        """From (j, i, weight) of each point of a stencil on this level. Zeros are left out."""
        ny, nx = self.cells
        columns = np.stack([self._number(j.clip(0, ny), i.clip(0, nx)) for j, i, _ in entries], -1)
        values = np.stack([weights for _, _, weights in entries], -1)
        kept = values != 0
        return Rows(np.append(0, kept.sum(-1).cumsum()), columns[kept], values[kept])


def hierarchy(tiling: Tiling, rank: int) -> list[Level]:
    """From the model's own grid and tiles down. There are at least two levels."""
    rows = [tiling.span(n * tiling.px)[0].stop for n in range(tiling.py)]
    columns = [tiling.span(n)[1].stop for n in range(tiling.px)]
    levels = [Level((np.array([0, *rows]), np.array([0, *columns])), (1.0, 1.0), rank)]
    while len(levels) < 2 or min(levels[-1].cells) > COARSEST:
        levels.append(levels[-1].coarser())
    return levels
