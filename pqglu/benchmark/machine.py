"""What this machine can do just now: the yardstick, the rate of copying, and memory in use."""

import resource
import sys
import time
from collections.abc import Callable

import numpy as np

from pqglu.grid import Grid


def best_time(job: Callable[[], object], seconds: float) -> float:
    """The shortest of as many calls as fit in `seconds`, and of one at least."""
    best, end = np.inf, time.perf_counter() + seconds
    while True:
        start = time.perf_counter()
        job()
        now = time.perf_counter()
        best = min(best, now - start)
        if now > end:
            return best


def yardstick(grid: Grid, seconds: float) -> float:
    """The time of SciPy's two-dimensional sine transform of three layers, there and back."""
    from scipy.fft import dstn, idstn

    a = np.random.default_rng(0).standard_normal((3, grid.ny - 1, grid.nx - 1))
    return best_time(lambda: idstn(dstn(a, 1, axes=(1, 2)), 1, axes=(1, 2)), seconds)


def bandwidth(size: int, seconds: float) -> float:
    """Bytes read and written per second, when one array of `size` values is copied to another."""
    source, target = np.ones(size), np.ones(size)
    return 2 * source.nbytes / best_time(lambda: np.copyto(target, source), seconds)


def peak_memory() -> int:
    """The most that this process has held, in bytes."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (
        1 if sys.platform == "darwin" else 1024
    )
