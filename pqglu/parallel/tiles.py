"""The split of the grid into one rectangle per rank, and the layout of a rank's arrays."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pqglu.common.arrays import HALO, MARGIN, Array, aligned_zeros, whole_lines
from pqglu.errors import InputError
from pqglu.grid import Grid, Place
from pqglu.parallel.communicator import Communicator
from pqglu.parallel.cost import step_seconds

USUAL_LAYERS = 3


def share(count: int, parts: int, part: int) -> slice:
    """One of `parts` runs of nearly equal length that cover range(count)."""
    return slice(count * part // parts, count * (part + 1) // parts)


@dataclass(frozen=True)
class Tiling:
    """`py` rows of `px` tiles. Ranks go west to east, then south to north."""

    grid: Grid
    py: int = 1
    px: int = 1

    @classmethod
    def choose(cls, grid: Grid, ranks: int, tiles: tuple[int, int] | None = None) -> "Tiling":
        """The tiling asked for as (py, px), or else the cheapest by the cost model.

        The choice depends on the grid and the ranks alone, so a resumed run makes it again.
        """
        most_y, most_x = (nodes // HALO for nodes in grid.shape())
        limit = f"a grid of {grid} takes at most {most_y} x {most_x} tiles [y, x]"
        if tiles is not None:
            py, px = tiles
            if py * px != ranks:
                raise InputError(
                    f"parallel.tiles: [{py}, {px}] needs {py * px} ranks, but the run has {ranks}. "
                    "Change one of them, or remove the key to have the tiles chosen."
                )
            if py > most_y or px > most_x:
                raise InputError(f"parallel.tiles: [{py}, {px}] is too fine: {limit}.")
            return cls(grid, py, px)
        for count in range(min(ranks, most_y * most_x), 0, -1):
            fitting = [px for px in range(1, most_x + 1) if count % px == 0]
            fitting = [px for px in fitting if count // px <= most_y]
            if fitting:
                break
        if count < ranks:
            raise InputError(f"{ranks} ranks do not fit: {limit}. Use {count} ranks, or fewer.")
        return min((cls(grid, ranks // px, px) for px in fitting), key=cls.modelled_seconds)

    def modelled_seconds(self) -> float:
        """Of a deterministic step at the fixed rates."""
        return math.fsum(step_seconds(self.grid, USUAL_LAYERS, self.py, self.px).values())

    def span(self, rank: int, place: Place = Place.NODE, halo: int = 0) -> tuple[slice, slice]:
        """The global (y, x) slices that `rank` owns, widened by `halo` as far as the walls."""
        spans = []
        for nodes, points, parts, part in zip(
            self.grid.shape(),
            self.grid.shape(place),
            (self.py, self.px),
            divmod(rank, self.px),
            strict=True,
        ):
            own = share(nodes, parts, part)
            spans.append(slice(max(own.start - halo, 0), min(own.stop + halo, points)))
        return spans[0], spans[1]


class Tile:
    """One rank's part of the grid.

    Fields of every place share one padded shape, with the tile's first own point at
    [HALO, MARGIN]. The state's ψ stays zero beyond the walls.
    """

    def __init__(self, tiling: Tiling, mpi: Communicator) -> None:
        self.tiling = tiling
        self.mpi = mpi
        self.grid = tiling.grid
        rows, columns = self.span()
        height, width = rows.stop - rows.start, columns.stop - columns.start
        self.padded_shape = (height + 2 * HALO, MARGIN + whole_lines(width + HALO))
        self.origin = south, west = HALO - rows.start, MARGIN - columns.start  # of node (0, 0)
        # For the kernels: the own nodes' index ranges, then the indices of the four walls.
        self.bounds = np.array(
            [HALO, HALO + height, MARGIN, MARGIN + width]
            + [south, south + self.grid.ny, west, west + self.grid.nx]
        )

    @classmethod
    def whole(cls, grid: Grid) -> "Tile":
        """The whole grid as this rank's only tile."""
        return cls(Tiling(grid), Communicator.alone())

    def span(self, place: Place = Place.NODE, halo: int = 0) -> tuple[slice, slice]:
        """The global (y, x) slices of the own points, widened by `halo` as far as the walls."""
        return self.tiling.span(self.mpi.rank, place, halo)

    def zeros(self, *leading: int) -> Array:
        """A padded field, with `leading` axes such as the layers before y and x."""
        return aligned_zeros(*leading, *self.padded_shape)

    def view(self, padded: Array, place: Place = Place.NODE, halo: int = 0) -> Array:
        """The part of a padded field that holds `span(place, halo)`."""
        (rows, columns), (south, west) = self.span(place, halo), self.origin
        return padded[
            ..., rows.start + south : rows.stop + south, columns.start + west : columns.stop + west
        ]

    def on_walls(self, place: Place = Place.NODE, halo: int = 0) -> NDArray[np.bool_]:
        """Which points of `span(place, halo)` lie on a wall."""
        rows, columns = self.span(place, halo)
        y, x = self.grid.y(place)[rows, None], self.grid.x(place)[columns]
        return (y == 0) | (y == self.grid.ly) | (x == 0) | (x == self.grid.lx)

    def take(self, whole: Array, place: Place = Place.NODE) -> Array:
        """A padded field, halo included, cut from a global array or an open dataset."""
        padded = self.zeros(*whole.shape[:-2])
        self.view(padded, place, HALO)[...] = whole[(..., *self.span(place, HALO))]
        return padded

    def mean(self, own: Array, place: Place = Place.NODE) -> Array:
        """The basin's area mean of a field given at each rank's own points. Collective."""
        (wy, wx), (rows, columns) = self.grid.weights(place), self.span(place)
        return self.mpi.sum(own @ wx[columns] @ wy[rows])

    def gather(self, own: Array, place: Place = Place.NODE) -> Array:
        """The global field, on every rank. Collective, and not for use in the time loop."""
        whole = np.empty((*own.shape[:-2], *self.grid.shape(place)))
        for rank, part in enumerate(self.mpi.comm.allgather(own)):
            whole[(..., *self.tiling.span(rank, place))] = part
        return whole
