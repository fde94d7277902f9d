"""The exchange of halos between neighbouring tiles."""

from itertools import product

from pqglu.common.arrays import HALO, Array
from pqglu.parallel.handles import box, free_with
from pqglu.parallel.rounds import Round
from pqglu.parallel.tiles import Tile


class HaloExchange(Round):
    """Fills the halo of one padded (plane, y, x) array, corners included, in one round."""

    def __init__(self, tile: Tile, field: Array) -> None:
        tiling = tile.tiling
        row, column = divmod(tile.mpi.rank, tiling.px)
        south, north, west, east = (int(index) for index in tile.bounds[:4])
        swaps, boxes = [], []
        for dy, dx in product((-1, 0, 1), repeat=2):
            if (dy or dx) and 0 <= row + dy < tiling.py and 0 <= column + dx < tiling.px:
                for shift in 0, HALO:
                    rows, columns = _edge(south, north, dy, shift), _edge(west, east, dx, shift)
                    boxes.append(box(field, slice(None), rows, columns))
                neighbour = (row + dy) * tiling.px + column + dx
                swaps.append((neighbour, [field, 1, boxes[-2]], [field, 1, boxes[-1]]))
        super().__init__(tile.mpi, swaps)
        free_with(self, boxes)


def _edge(first: int, stop: int, side: int, shift: int) -> slice:
    """The own points next to one side, moved outward by `shift`; or all of them for side 0."""
    if side == 0:
        return slice(first, stop)
    start = first - shift if side < 0 else stop - HALO + shift
    return slice(start, start + HALO)
