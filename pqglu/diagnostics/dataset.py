"""An xarray.Dataset as an input file, so that one code reads both."""

from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from pqglu.io.inputs import InputFile
from pqglu.io.packing import DEFAULT_FILL, Packing
from pqglu.io.stores import Index, Stored, plain

_PACKING = ("scale_factor", "add_offset", "_Unsigned")
_LIMITS = ("valid_range", "valid_min", "valid_max")


def as_input(data: xr.Dataset) -> InputFile:
    return InputFile(Path("The dataset"), store=DatasetStore(data))


class DatasetStore:
    """It undoes or completes xarray's decoding, and loads only the values that are asked for."""

    def __init__(self, data: xr.Dataset) -> None:
        self._data = data
        self.attrs = plain(data.attrs)
        self.names = [name for name in data.variables if isinstance(name, str)]

    def find(self, name: str) -> Stored:
        variable = _as_numbers(self._data.variables[name])
        attrs = _with_unpacked_marks(variable)
        attrs["coordinates"] = " ".join(map(str, self._data.coords))
        return Stored(variable, tuple(map(str, variable.dims)), attrs)

    def fetch(self, data: Any, index: Index) -> Any:
        return np.array(data[index].values)

    def close(self) -> None:
        """The dataset is its owner's to close."""


def _as_numbers(variable: xr.Variable) -> xr.Variable:
    """Dates and durations in seconds, with the units that say so."""
    if variable.dtype.kind not in "mMO" or variable.ndim > 1 or not variable.size:
        return variable
    values: Any = variable.values
    first, units = values.flat[0], "seconds"
    if variable.dtype.kind == "m":
        numbers = values / np.timedelta64(1, "s")
    elif variable.dtype.kind == "M" or hasattr(first, "calendar"):
        # The origin is that of the file which it came from, or which xarray would write.
        origin = str(variable.encoding.get("units", "")).partition(" since ")[2] or first
        units = f"seconds since {origin}"
        encoding = {"units": units, "dtype": np.dtype(float)}
        if "calendar" in variable.encoding:
            encoding["calendar"] = variable.encoding["calendar"]
        dates = xr.Variable(variable.dims, values, encoding=encoding)
        numbers = xr.coders.CFDatetimeCoder().encode(dates).values
    else:
        return variable
    return xr.Variable(variable.dims, numbers, {"units": units})


def _with_unpacked_marks(variable: xr.Variable) -> dict[str, Any]:
    """The attributes. xarray unpacks, but masks neither the default fill nor what is invalid."""
    attrs, encoding = plain(variable.attrs), plain(variable.encoding)
    dtype = np.dtype(encoding.get("dtype", variable.dtype))
    packing = {name: encoding[name] for name in _PACKING if name in encoding}
    if dtype.str[1:] not in DEFAULT_FILL or not (packing or dtype.kind != variable.dtype.kind):
        return attrs
    marks = {name: encoding[name] for name in ("_FillValue",) if encoding.get(name) is not None}
    stored = Packing(dtype, attrs | packing | marks)
    attrs = {name: value for name, value in attrs.items() if name not in _LIMITS}
    ends = np.array([stored.low, stored.high])
    # xarray may have unpacked in single precision.
    slack = 1e-6 * abs(ends) if dtype.kind == "f" else abs(stored.scale) / 4
    attrs["valid_range"] = ends + np.array([-1, 1]) * slack
    fill = np.array([DEFAULT_FILL[dtype.str[1:]]], dtype)
    if stored.unpack(fill.copy())[1]:
        decoded = xr.decode_cf(xr.Dataset({"fill": ("one", fill, packing)}))
        attrs["missing_value"] = decoded["fill"].values
    return attrs
