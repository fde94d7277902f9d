"""Each layer's ψ on the walls, for ranks that need it at every step."""

import numpy as np

from pqglu.arrays import Array
from pqglu.parallel.tiles import Tile


class WallPsi:
    """A layer has one value on all the walls, so only a tile that touches none needs a message."""

    def __init__(self, tile: Tile, layer_count: int) -> None:
        self._values = np.zeros(layer_count)
        rows, columns = np.nonzero(tile.on_walls())
        j, i = (rows[0], columns[0]) if rows.size else (0, 0)
        self._point = slice(layer_count), int(tile.bounds[0] + j), int(tile.bounds[2] + i)
        has_inner_tiles = min(tile.tiling.py, tile.tiling.px) > 2
        self._comm = tile.mpi.comm if has_inner_tiles else None

    def __call__(self, level: Array) -> Array:
        """Of a padded time level, valid until the next call. Collective."""
        self._values[:] = level[self._point]
        if self._comm is not None:
            self._comm.Bcast(self._values)  # the first rank holds the south-west corner
        return self._values
