"""A series of records in time, kept as a folder of segment files that never change.

A segment is named for the step of its first record, and its attribute `first_record` counts the
records before it, so a reader can tell when one is missing.
"""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np
from numpy.typing import NDArray

from pqglu.common.arrays import Array
from pqglu.errors import InputError
from pqglu.io.netcdf import DamagedFileError, add_variable, handles, open_file
from pqglu.io.writer import Part, TileWriter
from pqglu.parallel.communicator import Communicator
from pqglu.stepping.state import Clock
from pqglu.stepping.variables import VARIABLES

SEGMENT_NAME = re.compile(r"step-(\d{12})\.nc")
SEGMENT_BYTES = 512 << 20  # before compression; a larger record gets a segment to itself
BATCH_BYTES = 2 << 20  # small records wait for company: a call of HDF5 costs more than their bytes


class SegmentWriter:
    """Appends records to the series in `folder`. Every method is collective.

    `define` adds a segment's coordinates, and its variables with `add_variable(series=True)`;
    `time` and `step` are there already. Nothing is written before the first record.
    """

    def __init__(
        self,
        folder: Path,
        mpi: Communicator,
        kind: str,
        configuration: str,
        define: Callable[[h5py.File], None],
    ) -> None:
        self.folder = folder
        self.mpi = mpi
        self.count = 0  # records in the series so far; a resumed run sets it
        self._header = kind, configuration
        self._define_own = define
        self._writer: TileWriter | None = None
        self._record_bytes = 0
        self._written = 0  # records in the open segment
        self._waiting: list[dict[str, Part]] = []  # and those not yet handed to it

    def append(self, clock: Clock, parts: Mapping[str, Part]) -> None:
        """Add one record, with a part for every variable of the series."""
        if self._writer is None:
            path = self.folder / f"step-{clock.step:012d}.nc"
            self._writer = TileWriter(path, self.mpi, *self._header, self._define)
            self._written, self._record_bytes = 0, self.mpi.comm.bcast(self._record_bytes)
        record = {"time": Part(np.array(clock.time)), "step": Part(np.array(clock.step)), **parts}
        self._waiting.append(record)
        self.count += 1
        if (self._written + len(self._waiting) + 1) * self._record_bytes > SEGMENT_BYTES:
            self.publish()
        elif (len(self._waiting) + 1) * self._record_bytes > BATCH_BYTES:
            self._flush()
        else:  # the parts may be views of the state
            record.update({name: Part(own.copy(), span) for name, (own, span) in parts.items()})

    def publish(self) -> None:
        """End the open segment, if there is one."""
        self._flush()
        writer, self._writer = self._writer, None
        if writer is not None:
            writer.publish()

    def _flush(self) -> None:
        if self._writer is None or not self._waiting:
            return
        records, self._waiting = self._waiting, []
        parts = {}
        for name, (values, span) in records[0].items():
            several = [record[name].values for record in records]
            parts[name] = Part(np.stack(several) if len(several) > 1 else values[None], span)
        writer, self._writer = self._writer, None  # one that fails has discarded its file
        writer.write(parts, self._written)
        self._writer = writer
        self._written += len(records)

    def _define(self, file: h5py.File) -> None:
        file.attrs["first_record"] = self.count
        add_variable(file, VARIABLES["time"], series=True)
        add_variable(file, VARIABLES["step"], dtype=np.int64, series=True)
        self._define_own(file)
        series = [one for one in handles(file) if one.shape[:1] == (0,)]  # they start empty
        self._record_bytes = sum(math.prod(one.shape[1:]) * one.dtype.itemsize for one in series)


@dataclass(frozen=True)
class Segment:
    """One published file of a series."""

    path: Path
    first_record: int
    times: Array  # model time of each record, in s
    steps: NDArray[np.int64]
    names: frozenset[str]  # of its variables, which a resume may change


def segment_paths(folder: Path, last_step: float = math.inf) -> list[Path]:
    """The segments in `folder` that start by `last_step`, in time order, without opening them."""
    names = (SEGMENT_NAME.fullmatch(path.name) for path in folder.glob("step-*.nc"))
    return sorted(folder / name[0] for name in names if name and int(name[1]) <= last_step)


def last_segment(folder: Path, last_step: int) -> Segment | None:
    """Of those that start by `last_step`."""
    paths = segment_paths(folder, last_step)
    return _read_segment(paths[-1]) if paths else None


def _read_segment(path: Path) -> Segment:
    with open_file(path) as file:
        try:
            first = int(file.attrs["first_record"])
            return Segment(path, first, file["time"][:], file["step"][:], frozenset(file))
        except (OSError, KeyError, RuntimeError) as error:
            raise DamagedFileError(f"{path} is damaged: {error}.") from None


def refuse_subfolder(folder: Path) -> None:
    """For a folder of segments, given in place of the run that it belongs to."""
    if segment_paths(folder):
        raise InputError(
            f"{folder} is only a part of a run. Give the run's own folder, which has restart.nc."
        )


def list_segments(folder: Path, on_gap: Callable[[str], None] | None = None) -> list[Segment]:
    """The series in `folder` in time order; empty if there is none. Not collective.

    A missing segment is an InputError, unless `on_gap` is given to take the message instead.
    """
    segments = []
    expected = 0
    for path in segment_paths(folder):
        segments.append(_read_segment(path))
        first = segments[-1].first_record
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
