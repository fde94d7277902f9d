"""The time filters, which damp the leapfrog scheme's computational mode.

They are linear and act point by point, so filtering ψ filters q, the layers' volumes and the
halos too.
"""

from typing import Protocol

from pqglu.common.arrays import Array
from pqglu.kernels.levels import average_levels, robert_asselin_williams
from pqglu.keys.sections import TimeSection
from pqglu.stepping.state import Clock, State


class Filter(Protocol):
    period: int  # steps from one filtering to the next
    needs_earlier_level: bool

    def acts(self, clock: Clock) -> bool:
        """Whether it changes anything in the step that starts at this time."""

    def __call__(self, new: Array, state: State) -> None: ...


class QgcmFilter:
    """Averages the two latest levels every 25 steps of model time."""

    period = 25
    needs_earlier_level = False

    def acts(self, clock: Clock) -> bool:
        return round(clock.time / clock.dt) % self.period == 0

    def __call__(self, new: Array, state: State) -> None:
        if self.acts(state.clock):
            average_levels(new.reshape(-1), state.now.reshape(-1))


class RawFilter:
    """The Robert-Asselin-Williams filter, at every step."""

    period = 1
    needs_earlier_level = True

    def __init__(self, nu: float, alpha: float) -> None:
        self._nu, self._alpha = nu, alpha

    def acts(self, clock: Clock) -> bool:
        return True

    def __call__(self, new: Array, state: State) -> None:
        levels = new.reshape(-1), state.now.reshape(-1), state.before.reshape(-1)
        robert_asselin_williams(*levels, self._nu, self._alpha)


def make_filter(time: TimeSection) -> Filter:
    return RawFilter(time.raw_nu, time.raw_alpha) if time.filter == "raw" else QgcmFilter()
