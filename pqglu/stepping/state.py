"""Everything that a step reads from the steps before it: two time levels and a clock."""

from dataclasses import dataclass
from fractions import Fraction

from pqglu.arrays import Array
from pqglu.grid import Place
from pqglu.keys.quantities import as_decimal
from pqglu.parallel.tiles import Tile


@dataclass
class Clock:
    """Model time, found from the count of steps so that it never drifts. Times are in s."""

    dt: float
    tau: float  # the noise's decorrelation time, which outlasts a change of dt
    start: float = 0.0  # model time of the initial state
    step: int = 0  # steps taken since the initial state; it indexes the draws
    anchor_step: int = 0  # the step at which dt last changed
    anchor_elapsed: float = 0.0  # the time from the initial state to that step

    @property
    def elapsed(self) -> Fraction:
        """Exact time since the initial state, with dt read as the decimal that it prints as."""
        since_anchor = (self.step - self.anchor_step) * as_decimal(self.dt)
        return as_decimal(self.anchor_elapsed) + since_anchor

    @property
    def time(self) -> float:
        return self.start + self.anchor_elapsed + (self.step - self.anchor_step) * self.dt


class State:
    """One tile of the current and the earlier time level.

    `now` and `before` are padded fields: ψ of each layer, then the mixed layer's temperature if
    there is one. The properties are views of the tile's own points, valid until the next step.
    Potential vorticity is not state: it follows from ψ.
    """

    def __init__(self, tile: Tile, layer_count: int, has_sst: bool, clock: Clock) -> None:
        self.tile = tile
        self.layer_count = layer_count
        self.has_sst = has_sst
        self.clock = clock
        self.now = tile.zeros(layer_count + has_sst)
        self.before = tile.zeros(layer_count + has_sst)

    @property
    def psi(self) -> Array:
        """Streamfunction (layer, y, x) in m²/s."""
        return self.tile.view(self.now[: self.layer_count])

    @property
    def psi_prev(self) -> Array:
        """`psi` one step earlier."""
        return self.tile.view(self.before[: self.layer_count])

    @property
    def sst(self) -> Array:
        """Mixed-layer temperature (yc, xc) in K, relative to the reference temperature."""
        return self._temperature(self.now)

    @property
    def sst_prev(self) -> Array:
        """`sst` one step earlier."""
        return self._temperature(self.before)

    def _temperature(self, level: Array) -> Array:
        if not self.has_sst:
            raise AttributeError("This model has no mixed layer: add a mixed_layer section.")
        return self.tile.view(level[-1], Place.CELL)

    def change_dt(self, dt: float) -> None:
        """Go on with another time step, moving the earlier level to t − dt linearly."""
        clock = self.clock
        if dt != clock.dt:
            self.before -= self.now
            self.before *= dt / clock.dt
            self.before += self.now
            clock.anchor_elapsed, clock.anchor_step = float(clock.elapsed), clock.step
            clock.dt = dt
