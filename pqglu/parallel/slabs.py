"""Whole rows for each rank, regrouped from the tiles that share those rows."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from pqglu.common.arrays import HALO, MARGIN, Array, aligned_zeros, whole_lines
from pqglu.parallel.communicator import Communicator
from pqglu.parallel.handles import box, free_with
from pqglu.parallel.tiles import Tile, Tiling, share

Rectangle = tuple[slice, slice]  # global rows and columns


def slab_rows(tiling: Tiling, rank: int) -> range:
    """The global rows off the walls that `rank` holds whole. There may be none."""
    rows = tiling.span(rank)[0]
    interior = range(max(rows.start, 1), min(rows.stop, tiling.grid.ny))
    return interior[share(len(interior), tiling.px, rank % tiling.px)]


class Layout(NamedTuple):
    """One way to share a (row, plane, column) field among the ranks."""

    array: Array  # this rank's
    origin: tuple[int, int]  # where node (0, 0) would lie in it
    rectangles: Sequence[Rectangle]  # what each rank holds, which may be nothing

    def overlap(self, rank: int, other: Rectangle) -> tuple[slice, slice, slice]:
        """The part of the array of `rank` that also lies in `other`."""
        spans = []
        for mine, theirs, offset in zip(self.rectangles[rank], other, self.origin, strict=True):
            first = max(mine.start, theirs.start)
            spans.append(slice(first + offset, max(min(mine.stop, theirs.stop), first) + offset))
        return spans[0], slice(None), spans[1]


class Regrouping:
    """Moves a field between two layouts, with one all-to-all each way."""

    def __init__(self, mpi: Communicator, source: Layout, target: Layout) -> None:
        self._comm = mpi.comm
        self._messages: list[Any] = []
        for own, other in (source, target), (target, source):
            boxes = [box(own.array, *own.overlap(mpi.rank, part)) for part in other.rectangles]
            self._messages.append([own.array, ([1] * mpi.size, [0] * mpi.size), boxes])
            free_with(self, boxes)

    def forward(self) -> None:
        self._comm.Alltoallw(*self._messages)

    def backward(self) -> None:
        self._comm.Alltoallw(*reversed(self._messages))


class Slab:
    """A (row, plane, column) array in two layouts: `on_tile`, and `values` with whole rows.

    Where tiles span the basin's width the two are the same memory, and nothing moves.
    """

    def __init__(self, tile: Tile, planes: int, spare_rows: int) -> None:
        tiling, mpi = tile.tiling, tile.mpi
        rows = [slab_rows(tiling, rank) for rank in range(mpi.size)]
        self.row_counts = [len(each) for each in rows]
        self.rows = self.row_counts[mpi.rank]
        self.first_row = rows[mpi.rank].start + tile.origin[0]  # on the tile
        self.is_tile = tiling.px == 1
        height, width = tile.padded_shape
        self.on_tile = aligned_zeros(height + spare_rows, planes, width)
        if self.is_tile:
            self.values = self.on_tile[self.first_row :]
            return
        columns = MARGIN + whole_lines(tile.grid.nx + 1 + HALO)
        self.values = aligned_zeros(self.rows + spare_rows, planes, columns)
        row = mpi.rank // tiling.px
        ranks, row_mpi = range(row * tiling.px, (row + 1) * tiling.px), mpi.split(row)
        slabs = [(slice(rows[n].start, rows[n].stop), slice(0, tile.grid.nx + 1)) for n in ranks]
        self._regrouping = Regrouping(
            row_mpi,
            Layout(self.on_tile, tile.origin, [tiling.span(rank) for rank in ranks]),
            Layout(self.values, (-rows[mpi.rank].start, MARGIN), slabs),
        )
        free_with(self, [row_mpi.comm])

    def from_tiles(self) -> None:
        if not self.is_tile:
            self._regrouping.forward()

    def to_tiles(self) -> None:
        if not self.is_tile:
            self._regrouping.backward()
