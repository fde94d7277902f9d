"""A run's initial state, from our restart file, Q-GCM's, or any file that holds psi."""

import math

import numpy as np

from pqglu.arrays import Array
from pqglu.config import Config
from pqglu.errors import InputError
from pqglu.grid import Place
from pqglu.io.fields import Field
from pqglu.io.inputs import InputFile
from pqglu.io.regrid import Regridding
from pqglu.io.units import STREAMFUNCTION, TEMPERATURE, TIME, pressure_units
from pqglu.model import state_at_rest
from pqglu.parallel.tiles import Tile
from pqglu.stepping.state import State

REGRID = "Set initial.regrid to true to move it to the run's grid."
LARGEST_SST = 100.0  # K from the reference temperature: anything beyond is an absolute temperature


def read_initial(config: Config, tile: Tile) -> State:
    """The tile's own points of `initial.file`, at step 0 and at the file's model time."""
    assert config.initial is not None
    if config.initial.file.is_dir():
        raise InputError(
            f"{config.where('initial.file')}: {config.initial.file} is a folder. To start from a "
            "run's last state, give the restart.nc in it."
        )
    state = state_at_rest(config, tile)
    with InputFile(config.initial.file, config.where("initial.file")) as file:
        if "psi" in file:
            names, units = ("psi", "psi_prev"), STREAMFUNCTION
        elif "po" in file:
            names, units = ("po", "pom"), pressure_units(config.physics.f0)
        else:
            raise file.wrong_kind("a model state", "psi(layer, y, x), or Q-GCM's po")
        levels = [Field(file, name, ("layer", "y", "x"), units) for name in names if name in file]
        for psi in levels:
            psi.require_layer_count(state.layer_count)
        state.psi[...], state.psi_prev[...] = _both_levels(levels, Place.NODE, config, tile)
        if state.has_sst and "sst" in file:
            _read_temperature(file, config, state)
        if "time" in file:
            state.clock.start = _single(file, "time", _times(file))
        if "dt" in file:
            dt = file.variable("dt")
            state.clock.dt = _single(file, "dt", dt.read() * dt.factor(TIME))
            if state.clock.dt <= 0:
                raise file.refusal("has a dt that is not positive. Correct it, or remove it.")
            state.change_dt(config.time.dt)
    return state


def _times(file: InputFile) -> Array:
    return file.variable("time").seconds("s" if "psi" in file else "years")


def _single(file: InputFile, name: str, values: Array) -> float:
    if values.size != 1:
        raise file.refusal(f"has {values.size} values of {name}. Select one record.")
    return values.item()


def _read_temperature(file: InputFile, config: Config, state: State) -> None:
    names = [name for name in ("sst", "sst_prev", "sstm") if name in file]
    levels = [Field(file, name, ("y", "x"), TEMPERATURE) for name in names]
    for level in levels:
        if level.shape != state.tile.grid.shape(Place.CELL):
            level.variable.require_room(math.prod(level.shape))
    # Q-GCM writes zeros when it has no mixed layer. Those leave the default temperature in place.
    levels = [sst for sst in levels if any(values.any() for _, values in sst.blocks())]
    if not levels:
        return
    state.sst[...], state.sst_prev[...] = _both_levels(levels, Place.CELL, config, state.tile)
    if abs(state.sst).max(initial=0) > LARGEST_SST:
        raise file.refusal(
            f"has sst beyond {LARGEST_SST:g} K, so it seems to be an absolute temperature. "
            "Subtract mixed_layer.reference_temperature from it."
        )
    if file.kind and (theirs := file.configuration().mixed_layer) and config.mixed_layer:
        for sst in (state.sst, state.sst_prev):
            sst += theirs.reference_temperature - config.mixed_layer.reference_temperature


def _both_levels(
    levels: list[Field], place: Place, config: Config, tile: Tile
) -> tuple[Array, Array]:
    """The current and the earlier level, which is the same if the file has only one."""
    own = [_own_points(field, place, config, tile) for field in levels]
    return own[0], own[-1]


def _own_points(field: Field, place: Place, config: Config, tile: Tile) -> Array:
    assert config.initial is not None
    source = field.grid_in(tile.grid, place)
    if source == tile.grid or not config.initial.regrid:
        field.require_grid(tile.grid, REGRID, place)
        return field[(..., *tile.span(place))]
    field.variable.require_room(math.prod(field.shape))  # or the pass over it might take days
    wall = _wall_value(field, source.dx) if place is Place.NODE else 0.0
    blocks = ((rows, values - wall) for rows, values in field.blocks())
    regridding = Regridding(source, tile.grid, place, config.physics.slip)
    return regridding.apply(blocks, tile.span(place)) + wall


def _wall_value(psi: Field, dx: float) -> Array:
    """ψ on the walls, as (layer, 1, 1)."""
    walls = np.hstack([psi[:, 0, :], psi[:, -1, :], psi[:, :, 0], psi[:, :, -1]])
    if not np.allclose(walls, walls[:, :1], rtol=1e-6, atol=1e-7 * dx):  # a leak of 1e-7 m/s
        raise psi.file.refusal(
            f"has flow through the walls. Make {psi.name} constant along them, in each layer."
        )
    return walls[:, :1, None]
