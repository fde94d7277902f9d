"""A time series of ψ on disk, read one record at a time: a run's folder, or Q-GCM's snapshots."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pqglu.arrays import Array
from pqglu.config import Config
from pqglu.config.loader import configuration_of
from pqglu.errors import InputError
from pqglu.io.fields import Field
from pqglu.io.inputs import InputFile
from pqglu.io.segments import list_segments, refuse_subfolder, segment_paths
from pqglu.io.units import STREAMFUNCTION, pressure_units
from pqglu.paths import user_path
from pqglu.variables import Variable

RESIDUAL = Variable(
    "psi_residual", ("layer", "y", "x"), "m2 s-1", "streamfunction less its filtered value"
)
AXES = ("time", "layer", "y", "x")
MEMBER_NAME = re.compile(r"member-\d+")


@dataclass(frozen=True)
class Stretch:
    """The records that one file holds."""

    path: Path
    times: Array


class Records:
    """ψ in m²/s at the model times `times`, in s. One file is open at a time, until `close`."""

    _open: Field | None = None

    def __init__(self, name: str, config: Config, stretches: list[Stretch], variable: str) -> None:
        self.name = name
        self.config = config
        self.layers = config.make_layers()
        self.times = np.concatenate([stretch.times for stretch in stretches])
        self._paths = [stretch.path for stretch in stretches]
        self._starts = np.cumsum([0] + [len(stretch.times) for stretch in stretches])
        self._variable = variable
        self._units = pressure_units(config.physics.f0) if variable == "p" else STREAMFUNCTION
        with InputFile(self._paths[-1]) as file:
            psi = Field(file, variable, AXES, self._units)
            psi.require_layers(self.layers)
            self.grid = psi.own_grid(likely=config.make_grid())
        if np.any(np.diff(self.times) <= 0):
            raise InputError(
                f"{self._paths[0]} has times that repeat or go back. Sort its records by time, "
                "and drop the repeated ones."
            )

    def read(self, index: int, rows: slice = slice(None)) -> Array:
        """One record, as (layer, y, x)."""
        psi, within = self.locate(index)
        return psi[within, :, rows, :]

    def locate(self, index: int) -> tuple[Field, int]:
        """The open field that holds a record, and the record's index in it."""
        index = range(len(self.times))[index]
        number = int(np.searchsorted(self._starts, index, side="right")) - 1
        if self._open is None or self._open.file.path != self._paths[number]:
            self.close()
            file = InputFile(self._paths[number])
            psi = Field(file, self._variable, AXES, self._units)
            psi.require_layer_count(self.layers.count)
            psi.require_grid(self.grid, "It belongs to another run: remove it.")
            if psi.shape[0] != self._starts[number + 1] - self._starts[number]:
                raise file.refusal(f"lacks a time for each record of {psi.name}. Make it anew.")
            self._open = psi
        return self._open, index - int(self._starts[number])

    def close(self) -> None:
        if self._open is not None:
            self._open.file.close()
            self._open = None

    def __del__(self) -> None:
        self.close()


def member_folders(source: Path) -> list[Path]:
    """The folders of an ensemble's members, in order. A single run has none."""
    folders = [path for path in source.glob("member-*") if MEMBER_NAME.fullmatch(path.name)]
    return sorted(folders, key=lambda path: int(path.name.removeprefix("member-")))


def residuals_folder(dx: float, further_width: float | None = None) -> str:
    """Where in a run's folder one coarse grid has the residuals of the first filter, or another."""
    suffix = "" if further_width is None else f"-filter{further_width / 1e3:.8g}km"
    return f"residuals/{dx / 1e3:.8g}km{suffix}"


def open_records(source: Path, config: Config | None = None) -> list[Records]:
    """The snapshots of each member of a run, or those in one file.

    `config` gives the layers and f0 of a file that does not hold its own configuration.
    """
    source = user_path(source)
    if not source.is_dir():
        return [_file_records(source, config)]
    refuse_subfolder(source)
    name = source.resolve().name
    if members := member_folders(source):
        return [open_series(path, "snapshots", "psi", f"{name}/{path.name}") for path in members]
    return [open_series(source, "snapshots", "psi", name)]


def open_series(run: Path, subfolder: str, variable: str, name: str) -> Records:
    """The segments in one subfolder of a run."""
    if not segment_paths(run / subfolder):
        raise InputError(
            f"{run} has no {subfolder}. Give the output folder of a run that has saved "
            "output.snapshots, or a Q-GCM snapshot file."
        )
    segments = list_segments(run / subfolder)
    with InputFile(segments[-1].path) as file:
        if variable not in file:
            raise InputError(
                f"{run} has no {variable} in its {subfolder}. "
                "Repeat the run with psi in output.snapshots.variables."
            )
        config = configuration_of(file)
    return Records(name, config, [Stretch(each.path, each.times) for each in segments], variable)


def _file_records(path: Path, config: Config | None) -> Records:
    with InputFile(path) as file:
        variable = next((name for name in ("psi", "p") if name in file), None)
        if variable is None or "time" not in file:
            raise file.wrong_kind(
                "a series of snapshots", "time and psi(time, layer, y, x), or Q-GCM's p"
            )
        # What xarray saves from `open_run` has no kind, but keeps the run's configuration.
        if file.kind or (config is None and "configuration" in file.attrs):
            config = configuration_of(file)
        elif config is None:
            raise file.refusal(
                "does not state its layers and f0. Give a configuration that has them, with "
                "--config."
            )
        times = file.variable("time").seconds("years" if variable == "p" else "s")
    return Records(path.stem, config, [Stretch(path, times)], variable)
