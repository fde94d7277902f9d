"""When things happen, worked out in whole steps with exact arithmetic, so that nothing drifts."""

import math
from dataclasses import dataclass
from fractions import Fraction

from pqglu.keys.quantities import Span, as_decimal
from pqglu.stepping.state import Clock


@dataclass(frozen=True)
class Schedule:
    """Event k is at the first step at or after `start + k * every` from the initial state.

    Events that fall on the same step happen once.
    """

    every: Span
    start: Span | None = None

    def next_step(self, clock: Clock, after: int) -> int:
        """The first step later than `after` that has an event."""
        if self.every.steps is not None:
            first = 0 if self.start is None else step_at(self.start, clock)
            return first + max((after - first) // self.every.steps + 1, 0) * self.every.steps
        every = self.every.in_seconds(clock.dt)
        start = Fraction(0) if self.start is None else elapsed_at(self.start, clock)
        event = max((_elapsed(after, clock) - start) // every + 1, 0)
        return math.ceil(_steps(start + event * every, clock))


def step_at(span: Span, clock: Clock) -> int:
    """The first step at or after `span` from the initial state."""
    if span.steps is not None:
        return span.steps
    return math.ceil(_steps(span.in_seconds(clock.dt), clock))


def elapsed_at(span: Span, clock: Clock) -> Fraction:
    """`span` from the initial state, in seconds."""
    return span.in_seconds(clock.dt) if span.steps is None else _elapsed(span.steps, clock)


def _elapsed(step: int, clock: Clock) -> Fraction:
    anchor = as_decimal(clock.anchor_elapsed)
    if max(step, 0) < clock.anchor_step:
        return anchor * step / clock.anchor_step
    return anchor + (step - clock.anchor_step) * as_decimal(clock.dt)


def _steps(elapsed: Fraction, clock: Clock) -> Fraction:
    anchor = as_decimal(clock.anchor_elapsed)
    if elapsed < anchor:
        return clock.anchor_step * elapsed / anchor
    return clock.anchor_step + (elapsed - anchor) / as_decimal(clock.dt)
