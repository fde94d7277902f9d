"""What a run says as it goes: a bar on a terminal, and flushed lines anywhere else."""

import sys
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TextIO

from pqglu.model import Model
from pqglu.simulation.callback import Callback
from pqglu.stepping.state import Clock

DAY = 86400.0
YEAR = 365 * DAY
BEAT = 0.25  # s of wall time


def say(text: str, stream: TextIO | None = None) -> None:
    """One flushed line, in one write so that groups' lines do not mix. A lost reader is no harm."""
    stream = stream or sys.stdout
    with suppress(OSError, UnicodeError):
        stream.write(f"{text}\n")
        stream.flush()


def warn(text: str) -> None:
    say(f"warning: {text}", sys.stderr)


def on_terminal() -> bool:
    # Open MPI gives every rank a terminal for its standard output, wherever that ends up.
    return sys.stdout.isatty() and sys.stderr.isatty()


def model_time(seconds: float) -> str:
    years, rest = divmod(seconds, YEAR)
    return f"year {years:.0f} day {rest / DAY:.2f}"


def wall_time(seconds: float) -> str:
    minutes, seconds = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02d}:{seconds:02d}"


class Heartbeat(Callback):
    """Calls `actions` a few times a second. The first rank's clock picks the steps, for all."""

    writes = False

    def __init__(self, *actions: Callable[[], None]) -> None:
        self._actions = actions
        self._stride = 1
        self._last = time.monotonic()

    def next_step(self, clock: Clock, after: int) -> int:
        return after + self._stride

    def __call__(self, model: Model) -> None:
        for action in self._actions:
            action()
        now = time.monotonic()
        growth = BEAT / max(now - self._last, BEAT / 8)
        self._stride = model.mpi.comm.bcast(max(round(self._stride * growth), 1))
        self._last = now


class Progress:
    """Model time, speed, time left, energy and CFL number, within a `with` block. Collective."""

    def __init__(self, model: Model, last_step: int, label: str, bar: bool, quiet: bool) -> None:
        self._model, self._last_step, self._label = model, last_step, label
        self._speaks = model.mpi.is_root and not quiet
        self._wants_bar = bar and self._speaks
        self._bar: Any = None
        self._first_step, self._shown_step = model.clock.step, -1
        self._began = self._due = 0.0

    def __enter__(self) -> None:
        self._began = time.monotonic()
        if self._wants_bar:
            from tqdm import tqdm

            layout = "{percentage:3.0f}%|{bar}| {desc}"
            self._bar = tqdm(total=self._last_step, bar_format=layout, dynamic_ncols=True)

    def __exit__(self, error_type: type[BaseException] | None, *_: object) -> None:
        if error_type is None and self._shown_step != self._model.clock.step:
            self._report()
        if self._bar is not None:
            self._bar.close()

    def note(self, text: str) -> None:
        if self._speaks:
            say(self._label + text)

    def update(self) -> None:
        """Report, if it is time to."""
        if self._model.mpi.comm.bcast(self._speaks and time.monotonic() >= self._due):
            self._report()

    def _report(self) -> None:
        model, clock = self._model, self._model.clock
        before, self._shown_step = time.monotonic(), clock.step
        (kinetic, potential), cfl = model.energy(), model.cfl()
        now = time.monotonic()
        spent, taken = now - self._began, clock.step - self._first_step
        items = [model_time(clock.time)]
        if taken:
            items.append(f"{taken * clock.dt / YEAR / (spent / DAY):.0f} yr/day")
            items.append(f"{wall_time(spent / taken * (self._last_step - clock.step))} left")
        if self._bar is not None:
            items += [f"E {kinetic + potential:.3g}", f"CFL {cfl:.2g}"]
            self._bar.n = min(clock.step, self._last_step)
            self._bar.set_description_str(self._label + ", ".join(items))
            self._due = now + max(BEAT, 100 * (now - before))  # at most 1% of the run's time
            return
        items += [f"KE {kinetic:.4g} PE {potential:.4g} J/m3", f"CFL {cfl:.3g}"]
        self.note(f"step {clock.step}/{self._last_step}, " + ", ".join(items))
        self._due = now + min(max(spent / 10, 5), 60)
