"""The ocean as users hold it: step it, read it, set it."""

import weakref
from contextlib import nullcontext
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from pqglu.arrays import HALO, MARGIN, Array
from pqglu.config import Config
from pqglu.errors import BlowUpError, InputError
from pqglu.parallel.tiles import Tile
from pqglu.stepping import fields
from pqglu.stepping.dynamics import basin_constants
from pqglu.stepping.state import Clock, State
from pqglu.stepping.stepper import Stepper
from pqglu.terms.closures.python import Closure
from pqglu.terms.mixed_layer import initial_temperature
from pqglu.terms.wind import double_gyre_stress

if TYPE_CHECKING:
    from pqglu.stepping.budget import EnergyBudget

RUNAWAY_CFL = 2.0  # leapfrog advection is unstable above 1
WALL_TOLERANCE = 1e-6  # of the largest |ψ|: rounding to float32 passes, a flow through does not


def state_at_rest(config: Config, tile: Tile) -> State:
    clock = Clock(dt=config.time.dt, tau=config.closure.tau or config.time.dt)
    state = State(tile, len(config.layers.thickness), config.mixed_layer is not None, clock)
    if state.has_sst:
        state.sst[...] = state.sst_prev[...] = initial_temperature(config, tile)
    return state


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


class Model:
    """A basin on one or more ranks. It knows no files. Call every method on all its ranks."""

    def __init__(
        self,
        config: Config,
        state: State,
        stress: Array | None = None,
        closure: Closure | None = None,
    ) -> None:
        self.config, self.state, self.closure = config, state, closure
        self.tile, self.mpi, self.clock = state.tile, state.tile.mpi, state.clock
        self.grid, self.layers = self.tile.grid, config.make_layers()
        self.basin = basin_constants(config)
        state.change_dt(config.time.dt)
        if stress is None:
            stress = double_gyre_stress(self.tile, config.wind.amplitude)
        # A weak reference lets the fields go as soon as the model does.
        add_closure = partial(closure.add_tendency, weakref.proxy(self)) if closure else None
        terms = tuple(closure.terms) if closure else ()
        self.stepper = Stepper(config, self.layers, state, stress, add_closure, terms)
        self.ledger: EnergyBudget | None = None
        self._accept_state()

    def keep_ledger(self, ledger: "EnergyBudget") -> None:
        """Count each term's work from now on."""
        self.ledger = ledger
        self.stepper.use_filter(ledger)

    @property
    def stop_requested(self) -> bool:
        """Set this on any rank, and all ranks see `stop_agreed` after the same step."""
        return self.stepper.stop_requested

    @stop_requested.setter
    def stop_requested(self, value: bool) -> None:
        self.stepper.stop_requested = value

    @property
    def stop_agreed(self) -> bool:
        return self.stepper.stop_agreed

    def step(self, count: int = 1) -> None:
        for _ in range(count):
            if not self.stepper.step():
                raise self._blow_up()

    def field(self, name: str, earlier: bool = False) -> Array:
        """psi, q, vorticity, u, v or sst on this rank's own points, now or one step earlier.

        It may be a view of the state, which the next step changes. It needs no other rank.
        """
        level = self.state.before if earlier else self.state.now
        values = fields.derive(name, level, self.tile, self.layers, self.basin)
        values.flags.writeable = False  # an edit would miss the halos: use set_state
        return values

    def get(self, name: str, earlier: bool = False) -> Array:
        """A copy of a field over the whole basin, on every rank."""
        return self.tile.gather(self.field(name, earlier), fields.PLACES[name])

    def set_state(
        self,
        psi: ArrayLike,
        psi_prev: ArrayLike | None = None,
        sst: ArrayLike | None = None,
        sst_prev: ArrayLike | None = None,
    ) -> None:
        """Replace the state by arrays over the whole basin.

        An earlier level that is not given equals the current one. Without `sst` the temperature
        stays as it is.
        """
        state, count = self.state, self.layers.count
        given = [("psi", psi, state.psi), ("psi_prev", _first(psi_prev, psi), state.psi_prev)]
        if sst is not None or sst_prev is not None:
            if not state.has_sst:
                raise InputError("set_state: sst needs a mixed_layer section in the configuration.")
            given += [("sst", sst, state.sst), ("sst_prev", _first(sst_prev, sst), state.sst_prev)]
        parts = []
        for name, values, own in given:
            place = fields.PLACES[name.removesuffix("_prev")]
            shape = (count,) * (own.ndim - 2) + self.grid.shape(place)
            whole = np.asarray(values, np.float64)
            if whole.shape != shape or not np.isfinite(whole).all():
                raise InputError(f"set_state: {name} must be finite, with shape {shape}.")
            parts.append(whole[(..., *self.tile.span(place))].copy())
        for (name, _, _), part in zip(given[:2], parts, strict=False):
            wall_values(self.tile, name, part)
        with self.ledger.editing() if self.ledger else nullcontext():
            for (_, _, own), part in zip(given, parts, strict=True):
                own[...] = part
            self._accept_state()

    def energy(self) -> tuple[float, float]:
        """Kinetic and potential energy, in J/m³."""
        return fields.energy(self.state.now, self.tile, self.layers)

    def cfl(self) -> float:
        """The largest |u| Δt/Δ or |v| Δt/Δ."""
        speed = fields.top_speed(self.state.now[: self.layers.count], self.tile)
        return speed * self.clock.dt / self.grid.dx

    def wall_psi(self) -> Array:
        """Each layer's ψ on the walls."""
        return self.mpi.sum(self.state.now[: self.layers.count, HALO, MARGIN] * self.mpi.is_root)

    def check(self) -> None:
        """Raise BlowUpError unless the state is fit to keep."""
        spoilt = self.state.has_sst and not np.isfinite(self.state.sst).all()
        if self.mpi.max([spoilt])[0] or self.cfl() > RUNAWAY_CFL:
            raise self._blow_up()

    def _blow_up(self) -> BlowUpError:
        with np.errstate(all="ignore"):
            speed, layer, x, y = fields.fastest(self.state.now[: self.layers.count], self.tile)
        cfl = speed * self.clock.dt / self.grid.dx
        cause = (
            f"The CFL number is {cfl:.2g}: lower time.dt, or raise physics.a4."
            if cfl > 1
            else "The flow itself is stable, so look at the closure and the mixed layer."
        )
        return BlowUpError(
            f"The solution blew up at step {self.clock.step}. It is fastest, at {speed:.3g} m/s, "
            f"in layer {layer + 1} at x = {x / 1e3:g} km, y = {y / 1e3:g} km. {cause}"
        )

    def _accept_state(self) -> None:
        state = self.state
        for name, psi in ("psi", state.psi), ("psi_prev", state.psi_prev):
            psi[:, self.tile.on_walls()] = wall_values(self.tile, name, psi)[:, None]
        self.stepper.exchange(state.now)
        self.stepper.exchange(state.before)


def _first(given: ArrayLike | None, default: ArrayLike | None) -> ArrayLike | None:
    return default if given is None else given
