"""What the model asks of a closure, and what it hands one."""

from typing import TYPE_CHECKING, Protocol

import numpy as np
from numpy.typing import ArrayLike

from pqglu.arrays import Array, aligned_zeros
from pqglu.parallel.tiles import Tile

if TYPE_CHECKING:
    from pqglu.model import Model


class Tendency:
    """The sum of the terms that a closure adds to one step."""

    def __init__(self, tile: Tile, pv: Array, terms: tuple[str, ...]) -> None:
        self.pv = pv  # padded (layer, y, x), for compiled closures to add to, in 1/s²
        self._tile, self._terms = tile, terms
        self._own = tile.view(pv)
        self.heat_flux_components = aligned_zeros(0, *tile.padded_shape)
        self.by_term: dict[str, Array] = {}  # padded (force or buoyancy, layer, y, x), for a budget

    def add(self, term: str, values: ArrayLike, *, buoyancy: bool = False) -> None:
        """Add to dq/dt on the tile's own nodes, in 1/s². Values on the walls have no effect.

        A Lorenz cycle takes them for a force, unless `buoyancy` says that they move the interfaces.
        """
        if term not in self._terms:
            raise ValueError(f"The closure adds {term!r}, which is not among its `terms`.")
        self._own += np.asarray(values, np.float64)
        if term in self.by_term:
            self._tile.view(self.by_term[term][int(buoyancy)])[...] += np.asarray(
                values, np.float64
            )

    def heat_flux(self) -> Array:
        """The padded (x, y) heat flux of the mixed layer, in K m/s, to be set at every step."""
        if not len(self.heat_flux_components):
            self.heat_flux_components = self._tile.zeros(2)
        return self.heat_flux_components


class Closure(Protocol):
    """A model of the unresolved flow's effect on the resolved one."""

    @property
    def terms(self) -> tuple[str, ...]:
        """The names of the terms that it adds."""

    def add_tendency(self, model: "Model", tendency: Tendency) -> None:
        """Called on every rank at the start of every step."""
