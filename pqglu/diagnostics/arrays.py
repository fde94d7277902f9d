"""Between xarray's objects and plain arrays."""

from typing import Any

import numpy as np
import xarray as xr

from pqglu.arrays import Array
from pqglu.config import Config
from pqglu.errors import InputError
from pqglu.grid import Grid
from pqglu.variables import TIME_UNITS

DATES = xr.coders.CFDatetimeCoder(use_cftime=True)
AXES = ("time", "layer", "y", "x")


def seconds(time: xr.DataArray) -> Array:
    """Model times in s, from dates or from numbers that are in s already."""
    values: Any = time.values
    if values.dtype.kind in "fiu":
        return values.astype(float)
    if values.dtype.kind == "M":
        return values.astype("datetime64[s]").astype(float)
    import cftime

    return np.asarray(cftime.date2num(values, TIME_UNITS), float)


def grid_of(data: xr.Dataset) -> Grid:
    """The grid of a dataset's maps."""
    x, y = data["x"].values, data["y"].values
    return Grid(x.size - 1, y.size - 1, float(x[1] - x[0]))


class DatasetSeries:
    """The records of `psi` in a dataset such as `open_run` gives, loaded one at a time."""

    def __init__(self, data: xr.Dataset, config: Config) -> None:
        if "psi" not in data or set(data["psi"].dims) != set(AXES) or "time" not in data.coords:
            raise InputError(
                "The dataset needs psi(time, layer, y, x) in m²/s and a time coordinate, "
                "as open_run gives."
            )
        self._psi = data["psi"].variable
        self._order = [self._psi.get_axis_num(axis) for axis in AXES]
        _, layers, rows, columns = (self._psi.sizes[axis] for axis in AXES)
        basin = config.make_grid()
        self.grid = Grid(columns - 1, rows - 1, basin.lx / max(columns - 1, 1))
        fits = layers == config.make_layers().count and np.allclose(self.grid.ly, basin.ly)
        for axis, nodes in ("x", self.grid.x()), ("y", self.grid.y()):
            fits &= axis not in data.coords or np.allclose(data[axis], nodes)
        if not fits:
            raise InputError(
                f"The dataset's psi must have every layer, and cover the basin of {basin.lx:g} x "
                f"{basin.ly:g} m from wall to wall, with x and y in m. Select only along time."
            )
        # In an ensemble, a member is NaN at the times that it has not reached.
        corner = self._psi.isel(layer=0, y=0, x=0).values
        self._held = np.flatnonzero(~np.isnan(corner))
        self.times = seconds(data["time"])[self._held] if self._held.size else np.empty(0)
        if not self.times.size or np.any(np.diff(self.times) <= 0):
            raise InputError("The dataset needs records at increasing times, in every member.")

    def read(self, index: int) -> Array:
        record = self._psi.isel(time=[self._held[index]]).values
        psi = np.transpose(record, self._order)[0].astype(float)
        if not np.isfinite(psi).all():
            raise InputError(f"The dataset has NaN or infinities in record {self._held[index]}.")
        return psi

    def close(self) -> None:
        """The dataset is its owner's to close."""
