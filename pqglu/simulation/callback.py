"""The one protocol for all that happens between steps: output, checkpoints and progress."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from pqglu.io.folder import SERIES
from pqglu.io.netcdf import set_text
from pqglu.io.segments import SegmentWriter, last_segment
from pqglu.io.writer import Part
from pqglu.model import Model
from pqglu.simulation.schedule import Schedule
from pqglu.stepping.state import Clock
from pqglu.stepping.term import closure_names
from pqglu.stepping.variables import Variable


class Callback(ABC):
    """Something done on a schedule. Every method is called on all of a model's ranks together.

    A constructor may raise InputError, and must write nothing: the run can still be refused.
    """

    schedule: Schedule
    writes = True  # if so, it is only ever called with a state that has passed Model.check

    def next_step(self, clock: Clock, after: int) -> int:
        """The first step later than `after` at which to be called."""
        return self.schedule.next_step(clock, after)

    @abstractmethod
    def __call__(self, model: Model) -> None:
        """Act on the present state. A resumed run does not repeat its checkpoint's step."""

    def save(self) -> Mapping[Variable, NDArray[Any]]:
        """Before each checkpoint: publish what is pending, and give all that `restore` needs.

        Values are float64 or int64. A variable whose last two dimensions are a Place's is given
        at the rank's own points; any other is given whole, the same on all ranks. Start names, and
        those of new dimensions, with the callback's own.
        """
        return {}

    def restore(self, saved: Mapping[str, NDArray[Any]]) -> None:
        """On a resume: take back, by name and on the present tiling, what `save` gave.

        The names are absent if the run did not have this callback before.
        """
        return

    def close(self) -> None:
        """When the run ends, even by a blow-up: publish what is pending."""
        return


class Recorder(Callback):
    """Writes a series of segments in the subfolder `name`, such as "residuals/80km".

    The first part of `name` is the kind of the files. A resume drops the segments that are later
    than its checkpoint.
    """

    def __init__(self, model: Model, folder: Path, name: str, schedule: Schedule) -> None:
        kind = name.split("/")[0]
        assert kind in SERIES, "a resume and --overwrite look only in the subfolders of SERIES"
        self.schedule, self._clock = schedule, model.clock
        self._closures = closure_names(model.terms)
        configuration = model.config.to_yaml()
        self.segments = SegmentWriter(folder / name, model.mpi, kind, configuration, self._define)
        label = "".join(letter if letter.isalnum() else "_" for letter in name)
        self._count = Variable(f"{label}_records", (), "1", f"records written in {name}")

    def _define(self, file: h5py.File) -> None:
        set_text(file, {"closures": self._closures})
        self.define(file)

    @abstractmethod
    def define(self, file: h5py.File) -> None:
        """Add coordinates, and variables with `add_variable(series=True)`. First rank only."""

    @abstractmethod
    def record(self, model: Model) -> Mapping[str, Part]:
        """This rank's part of each variable of the series."""

    def __call__(self, model: Model) -> None:
        self.segments.append(model.clock, self.record(model))

    def save(self) -> Mapping[Variable, NDArray[Any]]:
        self.segments.publish()
        return {self._count: np.array(self.segments.count)}

    def restore(self, saved: Mapping[str, NDArray[Any]]) -> None:
        count = saved.get(self._count.name)
        self.segments.count = self.segments.mpi.on_root(self._kept) if count is None else int(count)

    def _kept(self) -> int:
        """The records of a series that was switched off for a while, as far as the checkpoint."""
        last = last_segment(self.segments.folder, self._clock.step)
        return last.first_record + len(last.steps) if last else 0

    def close(self) -> None:
        self.segments.publish()
