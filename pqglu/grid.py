"""The basin's square cells, and the four places on them where a field can live."""

from dataclasses import dataclass
from enum import Enum

import numpy as np

from pqglu.common.arrays import Array


class Place(Enum):
    """Where a field lives. The value names its (y, x) dimensions in files.

    Point (j, i) of any place is the first one at or to the north-east of node (j, i).
    """

    NODE = ("y", "x")
    U = ("yc", "x")
    V = ("y", "xc")
    CELL = ("yc", "xc")

    @property
    def staggered(self) -> tuple[bool, bool]:
        """Whether the points lie midway between nodes, along y and along x."""
        return self.value[0] == "yc", self.value[1] == "xc"


@dataclass(frozen=True)
class Grid:
    """`nx` by `ny` cells of side `dx` metres. Nodes on the walls are part of the grid."""

    nx: int
    ny: int
    dx: float

    @property
    def lx(self) -> float:
        return self.nx * self.dx

    @property
    def ly(self) -> float:
        return self.ny * self.dx

    def shape(self, place: Place = Place.NODE) -> tuple[int, int]:
        along_y, along_x = place.staggered
        return self.ny + 1 - along_y, self.nx + 1 - along_x

    def y(self, place: Place = Place.NODE) -> Array:
        """Distance from the south wall, in m."""
        return (np.arange(self.shape(place)[0]) + 0.5 * place.staggered[0]) * self.dx

    def x(self, place: Place = Place.NODE) -> Array:
        """Distance from the west wall, in m."""
        return (np.arange(self.shape(place)[1]) + 0.5 * place.staggered[1]) * self.dx

    def weights(self, place: Place = Place.NODE) -> tuple[Array, Array]:
        """Trapezoid weights (wy, wx): the area mean of f is `wy @ f @ wx`."""

        def along(cells: int, staggered: bool) -> Array:
            weights = np.full(cells + 1 - staggered, 1 / cells)
            if not staggered:
                weights[[0, -1]] /= 2
            return weights

        return along(self.ny, place.staggered[0]), along(self.nx, place.staggered[1])

    def __str__(self) -> str:
        return f"{self.nx} x {self.ny} cells of {self.dx / 1e3:g} km"
