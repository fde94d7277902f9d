"""What a command says as it goes: a bar on a terminal, and occasional flushed lines elsewhere."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, TextIO

BEAT = 0.25  # s of wall time between two looks at a bar
LINE_SECONDS = 5, 60  # the least and the most between two lines, which thin out in a long job


def say(text: str, stream: TextIO | None = None) -> None:
    """One flushed line, in one write so that groups' lines do not mix. A lost reader is no harm."""
    stream = stream or sys.stdout
    with suppress(OSError, UnicodeError):
        stream.write(f"{text}\n")
        stream.flush()


def warn(text: str) -> None:
    say(f"warning: {text}", sys.stderr)


def say_error(text: str) -> None:
    say(f"pqglu: error: {text}", sys.stderr)


def on_terminal() -> bool:
    # Open MPI gives every rank a terminal for its standard output, wherever that ends up.
    return sys.stdout.isatty() and sys.stderr.isatty()


def wall_time(seconds: float) -> str:
    minutes, seconds = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02d}:{seconds:02d}"


class Progress:
    """Says nothing unless `shown`. Its lines go to `stream`, and start with `label`."""

    def __init__(
        self, shown: bool, bar: bool, label: str = "", stream: TextIO | None = None
    ) -> None:
        self.shown, self.has_bar = shown, shown and bar
        self._label, self._stream = label, stream
        self._bar: Any = None
        self._began = self._due = 0.0

    def note(self, text: str) -> None:
        if self.shown:
            say(self._label + text, self._stream)

    @contextmanager
    def task(self, total: int) -> Iterator[None]:
        """Within it, `show` tells how much of `total` is done."""
        self._began, self._due = time.monotonic(), 0.0
        if self.has_bar:
            from tqdm import tqdm

            layout = "{percentage:3.0f}%|{bar}| {desc}"
            self._bar = tqdm(total=total, bar_format=layout, dynamic_ncols=True)
        try:
            yield
        finally:
            if self.has_bar:
                self._bar.close()

    def seconds(self) -> float:
        """Since the task began."""
        return time.monotonic() - self._began

    def is_due(self) -> bool:
        return self.shown and self.seconds() >= self._due

    def show(self, done: int, text: str, cost: float = 0.0) -> None:
        """`cost` is the seconds that `text` took to make, which are held to 1% of the task's."""
        spent, (least, most) = self.seconds(), LINE_SECONDS
        if self.has_bar:
            self._bar.n = min(done, self._bar.total)
            self._bar.set_description_str(self._label + text)
            self._due = spent + max(BEAT, 100 * cost)
        else:
            self.note(text)
            self._due = spent + min(max(spent / 10, least), most)

    def batches(self, stage: str, count: int, size: int) -> Iterator[slice]:
        """A task of slices of `size` that cover range(count)."""
        with self.task(count):
            for start in range(0, count, size):
                stop = min(start + size, count)
                yield slice(start, stop)
                if stop == count or self.is_due():
                    left = wall_time(self.seconds() * (count / stop - 1))
                    state = f", {left} left" if self.has_bar else f" {stop / count:.0%}"
                    self.show(stop, stage + state)
