"""The order of one time step."""

from collections.abc import Callable

import numpy as np

from pqglu.arrays import HALO, MARGIN, Array
from pqglu.config import Config
from pqglu.layers import Layers
from pqglu.parallel.halo import HaloExchange
from pqglu.solvers.choose import make_solver
from pqglu.solvers.mass import MassConstraint
from pqglu.stepping.dynamics import Dynamics
from pqglu.stepping.filters import Filter, QgcmFilter, RawFilter
from pqglu.stepping.state import State
from pqglu.terms.closures.python import Tendency
from pqglu.terms.mixed_layer import MixedLayer
from pqglu.terms.wind import pumping_at_nodes

# The global sums that ride on the solver's messages. ψ on the walls follows, layer by layer.
STOP, ENTRAINMENT, WALL = range(3)


class Stepper:
    """Advances a state. `add_closure` adds the named `terms` to a step's tendency."""

    def __init__(
        self,
        config: Config,
        layers: Layers,
        state: State,
        stress: Array,
        add_closure: Callable[[Tendency], None] | None,
        terms: tuple[str, ...],
    ) -> None:
        tile, time = state.tile, config.time
        self.state, self.add_closure = state, add_closure
        self.stop_requested = self.stop_agreed = False
        self.solver = make_solver(
            config, tile, layers, WALL + layers.count, lambda: (state.now, state.before)
        )
        self.dynamics = Dynamics(config, layers, state, self.solver)
        self.mixed_layer = MixedLayer(config, state, stress) if config.mixed_layer else None
        uniform = np.zeros(layers.count)
        if self.mixed_layer:
            uniform = -2 * state.clock.dt * self.mixed_layer.pv_per_entrainment
        self.mass = MassConstraint(layers, self.solver, uniform)

        # The forcing holds only the layers that something forces, from the top down.
        forced = layers.count if add_closure else 2 if self.mixed_layer else 1
        self.wind = tile.zeros(1)
        self.wind[0] = layers.f0 / layers.thickness[0] * pumping_at_nodes(tile, stress, layers.f0)
        self._forcing_varies = bool(add_closure or self.mixed_layer)
        forcing = tile.zeros(forced) if self._forcing_varies else self.wind
        self.tendency = Tendency(tile, forcing, terms)
        self._top_forcing, self._deep_forcing = forcing[:1], forcing[1:].view(np.uint8)

        self._spare: Array | None = None
        self._halos = {id(level): HaloExchange(tile, level) for level in (state.now, state.before)}
        self.use_filter(
            RawFilter(time.raw_nu, time.raw_alpha) if time.filter == "raw" else QgcmFilter()
        )
        self._wall_share = self.solver.sum_shares[WALL:] if tile.mpi.is_root else None
        self._wall_sum = self.solver.sum_totals[WALL:]

    def use_filter(self, time_filter: Filter) -> None:
        """Unless the filter needs it, the earlier level is overwritten by the new one."""
        self.filter, tile = time_filter, self.state.tile
        if time_filter.needs_earlier_level and self._spare is None:
            self._spare = tile.zeros(len(self.state.now))
            self._halos[id(self._spare)] = HaloExchange(tile, self._spare)

    def exchange(self, level: Array) -> None:
        """Fill the halo of a time level."""
        self._halos[id(level)]()

    def step(self) -> bool:
        """Returns False on all ranks, with the state unchanged, if the result is not finite."""
        state, solver, dynamics = self.state, self.solver, self.dynamics
        bands = range(len(solver.bands))
        if self._forcing_varies:
            self._force()
        for band in bands:
            dynamics.write_increment(self.tendency.pv, band)
            solver.solve_forward(band)

        solver.sum_shares[STOP] = self.stop_requested
        if self._wall_share is not None:  # the first rank holds the south-west corner
            self._wall_share[:] = state.before[: state.layer_count, HALO, MARGIN]
        solver.solve_across_ranks()
        self.stop_agreed = solver.sum_totals.item(STOP) > 0
        if not self.mass.apply(self._wall_sum, solver.sum_totals.item(ENTRAINMENT)):
            solver.modal.fill(0)  # NaNs on its walls would spoil any later state
            return False

        new = state.before
        if self._spare is not None:
            new = self._spare
            new[...] = state.before
        for band in reversed(bands):
            solver.solve_backward(band)
            dynamics.leap(new, self.mass.wall_change, band)
        if self.mixed_layer:
            new[-1] = self.mixed_layer.sst_new
        self.exchange(new)
        self.filter(new, state)
        if self._spare is not None:
            self._spare = state.before
        state.before, state.now = state.now, new
        state.clock.step += 1
        return True

    def _force(self) -> None:
        self._top_forcing[...] = self.wind
        self._deep_forcing.fill(0)  # as bytes, which is a memset
        if self.mixed_layer:
            self.mixed_layer.prepare()
        if self.add_closure:
            self.add_closure(self.tendency)
        if self.mixed_layer:
            self.solver.sum_shares[ENTRAINMENT] = self.mixed_layer.step(self.tendency)
