"""What the model asks of a user's closure, and what it hands one."""

from collections.abc import Hashable
from functools import cached_property
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from pqglu.common.arrays import Array
from pqglu.parallel.tiles import Tile
from pqglu.stepping.forcing import Forcing

NEEDS = "a tuple of names `terms` and a method `add_tendency(model, tendency)`"


class Tendency:
    """Takes the terms that one closure adds to a step."""

    def __init__(self, tile: Tile, forcing: Forcing, terms: tuple[str, ...]) -> None:
        self._tile, self._forcing, self._terms = tile, forcing, terms
        self.own_heat_flux: Array | None = None
        self.by_term: dict[str, Array] = {}  # padded (force or buoyancy, layer, y, x), for a budget

    @property
    def pv(self) -> Array:
        """The padded (layer, y, x) sum of all terms, for compiled closures to add to, in 1/s²."""
        return self._forcing.pv

    @cached_property
    def _own_pv(self) -> Array:
        return self._tile.view(self.pv)

    def add(self, term: str, values: ArrayLike, *, buoyancy: bool = False) -> None:
        """Add to dq/dt on the tile's own nodes, in 1/s². Values on the walls have no effect.

        A Lorenz cycle takes them for a force, unless `buoyancy` says that they move the interfaces.
        """
        if term not in self._terms:
            raise ValueError(f"The closure adds {term!r}, which is not among its `terms`.")
        rate = np.asarray(values, np.float64)
        self._own_pv[...] += rate
        if term in self.by_term:
            self._tile.view(self.by_term[term][int(buoyancy)])[...] += rate

    def heat_flux(self) -> Array:
        """This closure's padded (x, y) heat flux in the mixed layer, in K m/s, for it to set."""
        if self.own_heat_flux is None:
            self.own_heat_flux = self._tile.zeros(2)
        return self.own_heat_flux


class Closure(Protocol):
    """A model of the unresolved flow's effect on the resolved one."""

    @property
    def terms(self) -> tuple[str, ...]:
        """The names of the terms that it adds."""

    def add_tendency(self, model: Any, tendency: Tendency) -> None:
        """Called with the `pqglu.Model`, on every rank, at the start of every step."""


def lack_of(closure: object) -> str:
    """What would make an object a closure, or "" if it is one."""
    terms = getattr(closure, "terms", None)
    if isinstance(closure, type):
        return f"Give an object, not a class, with {NEEDS}."
    if isinstance(terms, str):
        return f"Give it {NEEDS}. A tuple of one name needs a comma: ({terms!r},)."
    has_names = isinstance(terms, tuple | list) and all(isinstance(t, Hashable) for t in terms)
    return (
        ""
        if has_names and callable(getattr(closure, "add_tendency", None))
        else f"Give it {NEEDS}."
    )
