"""A series of records in time, kept as a folder of segment files that never change.

A segment is named for the step of its first record, and its attribute `first_record` counts the
records before it, so a reader can tell when one is missing.
"""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np
from numpy.typing import NDArray

from pqglu.arrays import Array
from pqglu.errors import InputError
from pqglu.io.netcdf import DamagedFileError, add_variable, open_file
from pqglu.io.variables import VARIABLES
from pqglu.io.writer import Part, TileWriter
from pqglu.model.state import Clock
from pqglu.parallel.team import Team

SEGMENT_NAME = re.compile(r"step-(\d{12})\.nc")
SEGMENT_BYTES = 512 << 20  # before compression; a larger record gets a segment to itself


class SegmentWriter:
    """Appends records to the series in `folder`. Every method is collective.

    `define` adds a segment's coordinates, and its variables with `add_variable(series=True)`;
    `time` and `step` are there already. Nothing is written before the first record.
    """

    def __init__(
        self,
        folder: Path,
        team: Team,
        kind: str,
        configuration: str,
        define: Callable[[h5py.File], None],
    ) -> None:
        self.folder = folder
        self.team = team
        self.count = 0  # records in the series so far; a resumed run sets it
        self._header = kind, configuration
        self._define_own = define
        self._writer: TileWriter | None = None
        self._held = self._capacity = 0  # records in the open segment, and the most it takes

    def append(self, clock: Clock, parts: Mapping[str, Part]) -> None:
        """Add one record, with a part for every variable of the series."""
        writer, self._writer = self._writer, None  # one that fails has discarded its file
        if writer is None:
            path = self.folder / f"step-{clock.step:012d}.nc"
            writer = TileWriter(path, self.team, *self._header, self._define)
            self._held, self._capacity = 0, self.team.comm.bcast(self._capacity)
        stamps = {"time": Part(np.array(clock.time)), "step": Part(np.array(clock.step))}
        writer.write({**stamps, **parts}, self._held)
        self._writer = writer
        self._held += 1
        self.count += 1
        if self._held >= self._capacity:
            self.publish()

    def publish(self) -> None:
        """End the open segment, if there is one."""
        writer, self._writer = self._writer, None
        if writer is not None:
            writer.publish()

    def _define(self, file: h5py.File) -> None:
        file.attrs["first_record"] = self.count
        add_variable(file, VARIABLES["time"], series=True)
        add_variable(file, VARIABLES["step"], dtype=np.int64, series=True)
        self._define_own(file)
        series = [dataset for dataset in file.values() if dataset.maxshape[:1] == (None,)]
        record_bytes = sum(int(np.prod(each.shape[1:])) * each.dtype.itemsize for each in series)
        self._capacity = SEGMENT_BYTES // record_bytes


@dataclass(frozen=True)
class Segment:
    """One published file of a series."""

    path: Path
    first_record: int
    times: Array  # model time of each record, in s
    steps: NDArray[np.int64]


def segment_paths(folder: Path) -> list[Path]:
    """The segments in `folder` in time order, without opening them."""
    return sorted(path for path in folder.glob("step-*.nc") if SEGMENT_NAME.fullmatch(path.name))


def list_segments(folder: Path, on_gap: Callable[[str], None] | None = None) -> list[Segment]:
    """The series in `folder` in time order; empty if there is none. Not collective.

    A missing segment is an InputError, unless `on_gap` is given to take the message instead.
    """
    segments = []
    expected = 0
    for path in segment_paths(folder):
        with open_file(path) as file:
            try:
                first = int(file.attrs["first_record"])
                segments.append(Segment(path, first, file["time"][:], file["step"][:]))
            except (OSError, KeyError, RuntimeError) as error:
                raise DamagedFileError(f"{path} is damaged: {error}.") from None
        if first < expected:
            raise InputError(f"{path} overlaps the segment before it: they are of different runs.")
        if first > expected:
            message = (
                f"{folder}: a segment is missing before {path.name}, with records {expected} to "
                f"{first - 1}. Put it back, or repeat the run."
            )
            if on_gap is None:
                raise InputError(message)
            on_gap(message)
        expected = first + len(segments[-1].times)
    return segments
