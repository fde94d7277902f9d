"""A run's initial state, from our restart file, Q-GCM's, or any file that holds psi."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from pqglu.common.arrays import Array
from pqglu.grid import Place
from pqglu.io.fields import Field
from pqglu.io.inputs import InputFile
from pqglu.io.regrid import Regridding
from pqglu.io.units import STREAMFUNCTION, TIME, pressure_units
from pqglu.keys.sections import RotationKeys
from pqglu.parallel.tiles import Tile
from pqglu.stepping.state import State

REGRID = "Set initial.regrid to true to move it to the run's grid."


class InitialFile:
    """Gives a tile's own points of the fields in a file, moved to the run's grid with `regrid`.

    `stored_keys(group)` gives a group of the run that wrote the file, or None if that is unknown.
    """

    def __init__(
        self,
        file: InputFile,
        tile: Tile,
        physics: RotationKeys,
        regrid: bool,
        stored_keys: Callable[[str], Any],
    ) -> None:
        self.file, self.stored_keys = file, stored_keys
        self.notes: list[str] = []  # what a user should know, reading on from the file's name
        self._tile, self._physics, self._regrid = tile, physics, regrid

    def read_psi(self, state: State) -> Field:
        """Returns the current level as the file has it."""
        file = self.file
        if "psi" in file:
            names, units = ("psi", "psi_prev"), STREAMFUNCTION
        elif "po" in file:
            names, units = ("po", "pom"), pressure_units(self._physics.f0)
        else:
            raise file.wrong_kind("a model state", "psi(layer, y, x), or Q-GCM's po")
        levels = [Field(file, name, ("layer", "y", "x"), units) for name in names if name in file]
        for psi in levels:
            psi.require_layer_count(state.layer_count)
        state.psi[...], state.psi_prev[...] = self._both_levels(levels, Place.NODE)
        return levels[0]

    def read_clock(self, state: State) -> None:
        """The file's model time. It moves the earlier level to the run's step, so call it last."""
        file, wanted_dt = self.file, state.clock.dt
        if "time" in file:
            times = file.variable("time").seconds("s" if "psi" in file else "years")
            if np.isnan(times).all():
                self.notes.append("has no value in time, so the run starts at time 0.")
            else:
                state.clock.start = _single(file, "time", times)
        if "dt" in file:
            dt = file.variable("dt")
            state.clock.dt = _single(file, "dt", dt.read() * dt.factor(TIME))
            if state.clock.dt <= 0:
                raise file.refusal("has a dt that is not positive. Correct it, or remove it.")
            state.change_dt(wanted_dt)

    def nonzero_levels(
        self, names: Sequence[str], place: Place, units: Mapping[str, float]
    ) -> tuple[Array, Array] | None:
        """Both levels of a field (y, x), unless it is absent or all zero.

        The first of `names` is that of the current level, and the others may be the earlier one's.
        """
        if names[0] not in self.file:
            return None
        levels = [Field(self.file, name, ("y", "x"), units) for name in names if name in self.file]
        for level in levels:
            if level.shape != self._tile.grid.shape(place):
                level.variable.require_room(math.prod(level.shape))
        levels = [level for level in levels if any(values.any() for _, values in level.blocks())]
        return self._both_levels(levels, place) if levels else None

    def _both_levels(self, levels: list[Field], place: Place) -> tuple[Array, Array]:
        """The current and the earlier level, which is the same if the file has only one."""
        own = [self._own_points(field, place) for field in levels]
        return own[0], own[-1]

    def _own_points(self, field: Field, place: Place) -> Array:
        tile = self._tile
        source = field.grid_in(tile.grid, place)
        if source == tile.grid or not self._regrid:
            field.require_grid(tile.grid, REGRID, place)
            return field[(..., *tile.span(place))]
        field.variable.require_room(math.prod(field.shape))  # or the pass over it might take days
        wall = _wall_value(field, source.dx) if place is Place.NODE else 0.0
        blocks = ((rows, values - wall) for rows, values in field.blocks())
        regridding = Regridding(source, tile.grid, place, self._physics.slip)
        return regridding.apply(blocks, tile.span(place)) + wall


def _single(file: InputFile, name: str, values: Array) -> float:
    if values.size != 1:
        raise file.refusal(f"has {values.size} values of {name}. Select one record.")
    if not np.isfinite(values).all():
        raise file.refusal(f"has an infinite {name}. Correct it, or remove it.")
    return values.item()


def _wall_value(psi: Field, dx: float) -> Array:
    """ψ on the walls, as (layer, 1, 1)."""
    if not psi.is_closed(dx):
        raise psi.file.refusal(
            f"has flow through the walls. Make {psi.name} constant along them, in each layer."
        )
    return psi[:, :1, :1]
