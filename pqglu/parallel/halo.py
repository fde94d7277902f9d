"""The exchange of halos between neighbouring tiles."""

from itertools import product

from mpi4py import MPI

from pqglu.arrays import HALO, Array
from pqglu.parallel.handles import box, free_with
from pqglu.parallel.tiles import Tile

TAG = 7001


class HaloExchange:
    """Fills the halo of one padded (plane, y, x) array, corners included, in one round."""

    def __init__(self, tile: Tile, field: Array) -> None:
        tiling, comm = tile.tiling, tile.team.comm
        row, column = divmod(tile.team.rank, tiling.px)
        south, north, west, east = (int(index) for index in tile.frame[:4])
        self._requests: list[MPI.Prequest] = []
        boxes = []
        for dy, dx in product((-1, 0, 1), repeat=2):
            if (dy or dx) and 0 <= row + dy < tiling.py and 0 <= column + dx < tiling.px:
                neighbour = (row + dy) * tiling.px + column + dx
                for begin, shift in (comm.Recv_init, HALO), (comm.Send_init, 0):
                    rows, columns = _edge(south, north, dy, shift), _edge(west, east, dx, shift)
                    boxes.append(box(field, slice(None), rows, columns))
                    self._requests.append(begin([field, 1, boxes[-1]], neighbour, TAG))
        free_with(self, [*self._requests, *boxes])

    def __call__(self) -> None:
        if self._requests:
            MPI.Prequest.Startall(self._requests)
            MPI.Prequest.Waitall(self._requests)


def _edge(first: int, stop: int, side: int, shift: int) -> slice:
    """The own points next to one side, moved outward by `shift`; or all of them for side 0."""
    if side == 0:
        return slice(first, stop)
    start = first - shift if side < 0 else stop - HALO + shift
    return slice(start, start + HALO)
