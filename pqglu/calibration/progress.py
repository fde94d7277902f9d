"""Progress through a list of jobs: a bar on a terminal, and occasional lines elsewhere."""

import sys
import time
from collections.abc import Iterator

from tqdm import tqdm

LOG_SECONDS = 10.0


class Progress:
    """Says nothing unless `shown`."""

    def __init__(self, shown: bool) -> None:
        self.shown = shown

    def say(self, message: str) -> None:
        if self.shown:
            print(message, file=sys.stderr, flush=True)

    def batches(self, stage: str, count: int, size: int) -> Iterator[slice]:
        """Slices of `size` that cover range(count)."""
        has_bar = self.shown and sys.stderr.isatty()
        layout = "{desc} {percentage:3.0f}% |{bar}| {elapsed}<{remaining}"
        logged = time.monotonic()
        with tqdm(desc=stage, total=count, disable=not has_bar, bar_format=layout) as bar:
            for start in range(0, count, size):
                stop = min(start + size, count)
                yield slice(start, stop)
                bar.update(stop - start)
                if not has_bar and (stop == count or time.monotonic() > logged + LOG_SECONDS):
                    self.say(f"{stage} {stop / count:.0%}")
                    logged = time.monotonic()
