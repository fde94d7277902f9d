from fractions import Fraction

from hypothesis import given
from hypothesis import strategies as st

from pqglu.keys.quantities import Span, parse_span
from pqglu.simulation.schedule import Schedule, step_at
from pqglu.stepping.state import Clock


def events(schedule, clock, after, last):
    while (after := schedule.next_step(clock, after)) <= last:
        yield after


@given(*[st.integers(1, 50)] * 3, st.integers(0, 100), st.integers(0, 20))
def test_each_event_is_at_the_first_step_not_before_it(dt, new_dt, every, start, change):
    """In tenths of a second, which binary fractions do not hold, and across a change of dt."""
    times = [min(step, change) * dt + max(step - change, 0) * new_dt for step in range(60)]
    targets = range(start, times[-1] + 1, every)
    expected = {next(step for step, time in enumerate(times) if time >= due) for due in targets}

    schedule = Schedule(Span(seconds=Fraction(every, 10)), Span(seconds=Fraction(start, 10)))
    first = Clock(dt / 10, 1.0)
    second = Clock(new_dt / 10, 1.0, 0.0, change, change, change * dt / 10)
    found = [*events(schedule, first, -1, change), *events(schedule, second, change, 59)]
    assert found == sorted(expected)


def test_there_is_no_drift_after_many_steps():
    schedule, clock = Schedule(parse_span("1 d")), Clock(1100.0, 1100.0)
    assert schedule.next_step(clock, 86_400_000 - 1) == 86_400_000  # day 1,100,000 exactly
    assert schedule.next_step(clock, 86_400_000) == 86_400_000 + 79


def test_a_count_of_steps_stays_one_after_a_change_of_dt():
    clock = Clock(600.0, 1200.0, step=12, anchor_step=12, anchor_elapsed=14400.0)
    schedule = Schedule(parse_span("5 steps"), parse_span("1 h"))
    assert list(events(schedule, clock, 12, 25)) == [13, 18, 23]
    assert step_at(parse_span("20 steps"), clock) == 20
    assert step_at(parse_span("5 h"), clock) == 18
