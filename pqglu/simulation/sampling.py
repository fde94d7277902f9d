"""Whether the samples that a run has gathered can be those that a new `output.statistics` means."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path

import numpy as np

from pqglu.common.arrays import Array
from pqglu.config import Config
from pqglu.config.loader import stored_config
from pqglu.diagnostics.block import TIMES
from pqglu.errors import InputError
from pqglu.io.history import span_text
from pqglu.io.netcdf import get_text, open_file
from pqglu.io.segments import segment_paths
from pqglu.keys.quantities import Span
from pqglu.simulation.schedule import elapsed_at
from pqglu.stepping.state import Clock


def refuse_mixed_samples(
    config: Config, folder: Path, clock: Clock, saved: Mapping[str, Array], configuration: str
) -> None:
    """A block keeps only its sums, so it can be neither split nor sampled anew. Not collective.

    `saved` and `configuration` are the checkpoint's.
    """
    settings = config.output.statistics
    assert settings is not None
    start = float(elapsed_at(settings.start, clock)) - 1e-3 * clock.dt
    now = span_text(float(clock.elapsed) + clock.dt, exact=True)
    for times, text in _blocks(folder, clock, saved, configuration):
        first, last = times[[0, -1]] - clock.start
        if last < start:
            return
        if with_every := _other_interval(text, settings.every, clock.dt):
            raise InputError(
                f"{config.where('output.statistics.every')}: is {settings.every}, but {folder} "
                f"has samples every {with_every} up to {span_text(last)}, and a mean of both "
                f"would favour the denser ones. Put it back, or set output.statistics.start to "
                f"{now} or later, which leaves the earlier samples on the disk."
            )
        if first < start:
            raise InputError(
                f"{config.where('output.statistics.start')}: {settings.start} falls inside the "
                f"block of samples from {span_text(first)} to {span_text(last)} in {folder}, and "
                f"a block cannot be split. Give {span_text(first, exact=True)}, or "
                f"{span_text(last + clock.dt, exact=True)} to leave that block out."
            )


def _blocks(
    folder: Path, clock: Clock, saved: Mapping[str, Array], configuration: str
) -> Iterator[tuple[Array, str]]:
    """The times of each one's samples, and its configuration. The latest comes first."""
    if TIMES.name in saved:
        yield saved[TIMES.name], configuration
    for path in reversed(segment_paths(folder / "statistics", clock.step)):
        with open_file(path, "statistics") as file:
            times, text = file[TIMES.name][0], get_text(file, "configuration")
        yield times[np.isfinite(times)], text


def _other_interval(configuration: str, every: Span, dt: float) -> Span | None:
    """That of an earlier configuration, unless it is `every` in steps or in seconds."""
    with suppress(InputError):  # it may have keys of a later release
        then = stored_config(configuration)
        if (settings := then.output.statistics) and settings.every != every:
            same = settings.every.in_seconds(then.time.dt) == every.in_seconds(dt)
            return None if same else settings.every
    return None
