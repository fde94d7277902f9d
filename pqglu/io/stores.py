"""Where an input's variables are kept, behind one interface: HDF5, or netCDF classic."""

import importlib
import mmap
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import h5py
import numpy as np

from pqglu.io.netcdf import open_hdf5

CHUNKS_AT_ONCE = 1000
_RENAMED = "_nc4_non_coord_"  # netCDF's prefix for a variable that has a dimension's name
# By the numbers that the HDF Group has registered. Those below 256 are HDF5's own.
_PLUGIN_NAMES = {307: "bzip2", 32001: "blosc", 32004: "lz4", 32013: "zfp", 32015: "zstd"}
Index = tuple[slice, ...]


class MissingFilter(Exception):
    """A variable's compression, named by the message, needs a plugin that is not there."""


class Stored(NamedTuple):
    data: Any  # it has a shape and a dtype, and the store's `fetch` reads it
    dimensions: tuple[str, ...]  # "" for one without a name
    attrs: dict[str, Any]


class Store(Protocol):
    attrs: dict[str, Any]
    names: list[str]  # of the variables, without dimensions that have no values

    def find(self, name: str) -> Stored: ...

    def fetch(self, data: Any, index: Index) -> Any:
        """The stored numbers, in an array that the caller may change."""

    def close(self) -> None: ...


def plain(attributes: Mapping[Any, Any]) -> dict[str, Any]:
    """Attributes with text as str, and single numbers as scalars."""
    found = {}
    for name in attributes:
        if name not in ("DIMENSION_LIST", "REFERENCE_LIST"):
            value = attributes[name]
            if isinstance(value, np.ndarray) and value.size == 1:
                value = value.ravel()[0]
            if not isinstance(value, h5py.Empty):
                found[name] = value.decode(errors="replace") if isinstance(value, bytes) else value
    return found


class ClassicStore:
    def __init__(self, path: Path) -> None:
        from scipy.io import netcdf_file  # slow to import, and needed for classic files only

        self._file = netcdf_file(path, mmap=True)
        self.attrs, self.names = plain(self._file._attributes), list(self._file.variables)

    def find(self, name: str) -> Stored:
        variable = self._file.variables[name]
        return Stored(variable.data, tuple(variable.dimensions), plain(variable._attributes))

    def fetch(self, data: Any, index: Index) -> Any:
        values = np.array(data[index])
        # The file is mapped, and all that has been read would count as our memory.
        self._file._mm.madvise(mmap.MADV_DONTNEED)
        return values

    def close(self) -> None:
        with warnings.catch_warnings(action="ignore"):  # of arrays that still use the memory map
            self._file.close()


class Hdf5Store:
    def __init__(self, path: Path) -> None:
        self._file = file = open_hdf5(path)
        self.attrs = plain(file.attrs)
        self._links = {
            link.removeprefix(_RENAMED): link for link in file if _is_variable(file.get(link))
        }
        self.names = list(self._links)

    def find(self, name: str) -> Stored:
        data = self._file[self._links[name]]
        return Stored(data, self._dimensions(name, data), plain(data.attrs))

    def _dimensions(self, name: str, data: h5py.Dataset) -> tuple[str, ...]:
        if not data.is_scale:
            return tuple(axis[0].name.split("/")[-1] if axis else axis.label for axis in data.dims)
        if data.ndim == 1:
            return (name,)
        # No scales can be attached to a scale such as y(y, x), so netCDF lists them by number.
        scales = {link: each for link, each in self._file.items() if _is_scale(each)}
        names = {int(each.attrs.get("_Netcdf4Dimid", -1)): link for link, each in scales.items()}
        numbers = data.attrs.get("_Netcdf4Coordinates", [None] * data.ndim)
        return tuple(names.get(number, "") for number in numbers)

    def fetch(self, data: Any, index: Index) -> Any:
        try:
            return _in_pieces(data, index)
        except OSError:
            if not (plugins := _plugins(data)):
                raise
        try:
            importlib.import_module("hdf5plugin")  # it is large, and so not a dependency
        except ImportError:
            raise MissingFilter(" and ".join(plugins)) from None
        return _in_pieces(data, index)

    def close(self) -> None:
        self._file.close()


def _is_scale(member: Any) -> bool:
    return isinstance(member, h5py.Dataset) and member.is_scale


def _is_variable(member: Any) -> bool:
    if not isinstance(member, h5py.Dataset):
        return False
    return "This is a netCDF dimension but not" not in str(member.attrs.get("NAME"))


def _in_pieces(data: h5py.Dataset, index: Index) -> Any:
    """HDF5 takes some kB for each chunk of one read, and there may be a chunk for each record."""
    if data.chunks and data.shape[0] > (length := CHUNKS_AT_ONCE * data.chunks[0]):
        points = range(data.shape[0])[index[0] if index else slice(None)]
        if len(points) > length:
            parts = (slice(at, min(at + length, points.stop)) for at in points[::length])
            return np.concatenate([data[(part, *index[1:])] for part in parts])
    return np.asarray(data[index])


def _plugins(data: h5py.Dataset) -> list[str]:
    """Those of a variable's filters that come with neither HDF5 nor h5py."""
    layout = data.id.get_create_plist()
    numbers = [layout.get_filter(at)[0] for at in range(layout.get_nfilters())]
    foreign = [number for number in numbers if number >= 256 and number != h5py.h5z.FILTER_LZF]
    return [_PLUGIN_NAMES.get(number, f"HDF5's filter {number}") for number in foreign]
