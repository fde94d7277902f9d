"""The mixed layer: a temperature carried by the top layer, which it forces by entrainment."""

import numpy as np

from pqglu.arrays import Array
from pqglu.config import Config
from pqglu.grid import Place
from pqglu.kernels.mixed_layer import Thermal, entrain, mirror_walls, step_temperature
from pqglu.parallel.tiles import Tile
from pqglu.stepping.state import State
from pqglu.terms.closures.python import Tendency
from pqglu.terms.wind import ekman_flow

# Without a given initial temperature: the excess over the top layer's at the equatorward and
# poleward walls, in K. It keeps the mixed layer well clear of convection.
DEFAULT_EXCESS = (15.0, 5.0)


def initial_temperature(config: Config, tile: Tile) -> Array:
    """Linear in y, as a column for the tile's own cells, relative to the reference."""
    section = config.mixed_layer
    assert section is not None
    excess = np.array(DEFAULT_EXCESS if config.physics.f0 > 0 else DEFAULT_EXCESS[::-1])
    ends = section.initial_temperature or section.layer_temperature[0] + excess
    y = tile.grid.y(Place.CELL)[tile.span(Place.CELL)[0], None]
    return np.interp(y, [0, tile.grid.ly], ends) - section.reference_temperature


class MixedLayer:
    def __init__(self, config: Config, state: State, stress: Array) -> None:
        section, tile, f0 = config.mixed_layer, state.tile, config.physics.f0
        assert section is not None
        self._state, self._bounds = state, tile.bounds
        self._cell_share = 1 / (tile.grid.nx * tile.grid.ny)
        t1, t2 = (t - section.reference_temperature for t in section.layer_temperature[:2])
        self._constants = Thermal(
            tile.grid.dx, 2 * state.clock.dt, section.depth, t1, t2, section.k2, section.k4
        )
        self._ekman = ekman_flow(tile, stress, f0, section.depth)
        self.sst_new, self._entrainment, self._scratch = tile.zeros(3)
        upper, lower = config.layers.thickness[:2]
        self._pv_rates = -f0 / upper, f0 / lower
        self.pv_per_entrainment = np.zeros(state.layer_count)  # dq/dt in each layer, for e = 1
        self.pv_per_entrainment[:2] = self._pv_rates

    def prepare(self) -> None:
        """Fill the cells beyond the walls, before anything takes a difference there."""
        mirror_walls(self._state.now[-1], self._state.before[-1], self._bounds)

    def step(self, tendency: Tendency) -> float:
        """Find `sst_new` and add the entrainment, whose area mean the caller must take out.

        Returns this tile's share of that mean.
        """
        now, before = self._state.now, self._state.before
        total = step_temperature(
            self.sst_new,
            self._entrainment,
            now[-1],
            before[-1],
            now[0],
            self._ekman,
            tendency.heat_flux_components,
            self._scratch,
            self._bounds,
            self._constants,
        )
        entrain(tendency.pv, self._entrainment, *self._pv_rates, self._bounds)
        return total * self._cell_share

    def write_rate(self, rate: Array, mean: float) -> None:
        """The last step's entrainment, less its area `mean`, as dq/dt of the top two layers."""
        rate[...] = -mean * self.pv_per_entrainment[:2, None, None]
        entrain(rate, self._entrainment, *self._pv_rates, self._bounds)
