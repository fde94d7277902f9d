"""Whole rows for each rank, regrouped from the tiles that share those rows."""

from typing import Any

from pqglu.arrays import HALO, MARGIN, aligned_zeros, whole_lanes
from pqglu.parallel.handles import box, free_with
from pqglu.parallel.tiles import Tile, Tiling, share


def slab_rows(tiling: Tiling, rank: int) -> range:
    """The global rows off the walls that `rank` holds whole. There may be none."""
    rows = tiling.span(rank)[0]
    interior = range(max(rows.start, 1), min(rows.stop, tiling.grid.ny))
    return interior[share(len(interior), tiling.px, rank % tiling.px)]


class Slab:
    """A (row, plane, column) array in two layouts: `on_tile`, and `values` with whole rows.

    Where tiles span the basin's width the two are the same memory, and nothing moves.
    """

    def __init__(self, tile: Tile, planes: int, spare_rows: int) -> None:
        tiling, team = tile.tiling, tile.team
        south, west = tile.origin
        self.row_counts = [len(slab_rows(tiling, rank)) for rank in range(team.size)]
        self.rows = self.row_counts[team.rank]
        self.first_row = slab_rows(tiling, team.rank).start + south  # on the tile
        self.is_tile = tiling.px == 1
        height, width = tile.padded_shape
        self.on_tile = aligned_zeros(height + spare_rows, planes, width)
        if self.is_tile:
            self.values = self.on_tile[self.first_row :]
            return
        columns = MARGIN + whole_lanes(tile.grid.nx + 1 + HALO)
        self.values = aligned_zeros(self.rows + spare_rows, planes, columns)
        row = team.rank // tiling.px
        self._comm = team.split(row).comm
        sent, received = [], []
        for rank in range(row * tiling.px, (row + 1) * tiling.px):
            rows, its_columns = slab_rows(tiling, rank), tiling.span(rank)[1]
            its_rows = slice(rows.start + south, rows.stop + south)
            sent.append(box(self.on_tile, its_rows, slice(None), _moved(tile.span()[1], west)))
            received.append(
                box(self.values, slice(self.rows), slice(None), _moved(its_columns, MARGIN))
            )
        layout = [1] * tiling.px, [0] * tiling.px
        self._tile_parts: Any = [self.on_tile, layout, sent]
        self._slab_parts: Any = [self.values, layout, received]
        free_with(self, [*sent, *received])

    def from_tiles(self) -> None:
        if not self.is_tile:
            self._comm.Alltoallw(self._tile_parts, self._slab_parts)

    def to_tiles(self) -> None:
        if not self.is_tile:
            self._comm.Alltoallw(self._slab_parts, self._tile_parts)


def _moved(span: slice, offset: int) -> slice:
    return slice(span.start + offset, span.stop + offset)
