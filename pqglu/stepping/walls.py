"""Each layer's one value of ψ on the walls."""

import numpy as np

from pqglu.common.arrays import Array
from pqglu.errors import InputError
from pqglu.parallel.tiles import Tile

WALL_TOLERANCE = 1e-6  # of the largest |ψ|: rounding to float32 passes, a flow through does not


def wall_values(tile: Tile, name: str, psi: Array) -> Array:
    """Each layer's ψ at the south-west corner, which all of the wall must share. Collective."""
    corner = tile.mpi.sum(psi[:, 0, 0] * tile.mpi.is_root)
    departure = np.abs(psi[:, tile.on_walls()] - corner[:, None]).max(initial=0)
    departure, size = tile.mpi.max([departure, max(psi.max(), -psi.min())])
    if departure > WALL_TOLERANCE * size:
        raise InputError(
            f"{name} varies by {departure:.3g} m²/s along the walls, which would be a flow "
            "through them. Give each layer one value on all four walls."
        )
    return corner


class WallPsi:
    """For use at every step. Only a tile that touches no wall needs a message."""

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
