"""The one way to open an input file: netCDF-4 or classic, ours or another tool's.

Whatever is read comes back as finite float64, unpacked. Anything else is an InputError that names
the file.
"""

import math
import mmap
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from pqglu.arrays import Array
from pqglu.errors import InputError
from pqglu.io.memory import process_memory
from pqglu.io.netcdf import FORMAT_VERSION, open_hdf5
from pqglu.io.units import factor_to_si, time_scale

LONGEST_AXIS = 2_000_000  # an axis is read whole, so a longer one would fill the memory first
CHUNKS_AT_ONCE = 1000
# What netCDF leaves where nothing was written, unless the variable names its own fill value.
DEFAULT_FILL = {"f4": 9.969209968386869e36, "f8": 9.969209968386869e36, "i4": -2147483647}
# What the two libraries raise on a file that is cut short or garbled.
_DAMAGE = (OSError, ValueError, TypeError, IndexError, KeyError, RuntimeError, MemoryError)


def _plain(attributes: Mapping[str, Any]) -> dict[str, Any]:
    """Attributes with text as str, and single numbers as scalars."""
    plain = {}
    for name in attributes:
        if name not in ("DIMENSION_LIST", "REFERENCE_LIST"):
            value = attributes[name]
            if isinstance(value, np.ndarray) and value.size == 1:
                value = value.ravel()[0]
            if not isinstance(value, h5py.Empty):
                plain[name] = value.decode(errors="replace") if isinstance(value, bytes) else value
    return plain


class InputFile:
    """An open file. `key` is where the user named it, and starts every message."""

    def __init__(self, path: Path, key: str = "") -> None:
        self.path = path
        self.key = key
        try:
            with open(path, "rb") as stream:
                magic = stream.read(4)
        except OSError as error:
            raise self.refusal(f"cannot be read: {error.strerror}. Check the path.") from None
        self.is_classic = magic in (b"CDF\x01", b"CDF\x02")
        if magic == b"CDF\x05":
            raise self.refusal("is in the CDF-5 format. Convert it with `nccopy -k nc4`.")
        if not self.is_classic and not h5py.is_hdf5(path):
            raise self.refusal("is not a netCDF file. Give one in the netCDF-4 or classic format.")
        with self.reading():
            self._file = self._open()
            self.attrs = _plain(self._file._attributes if self.is_classic else self._file.attrs)
            self.names = list(self._file.variables if self.is_classic else self._file)
        self.kind: str | None = self.attrs.get("pqglu_kind")
        version = self.attrs.get("format_version", FORMAT_VERSION)
        if self.kind and not (isinstance(version, int | np.number) and version <= FORMAT_VERSION):
            self.close()
            raise self.refusal(
                f"has format version {version}, newer than the {FORMAT_VERSION} that this pqglu "
                "reads. Upgrade pqglu."
            )

    def _open(self) -> Any:
        if self.is_classic:
            from scipy.io import netcdf_file  # slow to import, and needed for classic files only

            return netcdf_file(self.path, mmap=True)
        return open_hdf5(self.path)

    def close(self) -> None:
        with warnings.catch_warnings(action="ignore"):  # of arrays that still use the memory map
            self._file.close()

    def release_pages(self) -> None:
        """A classic file is mapped, and all that has been read would count as our memory."""
        if self.is_classic:
            self._file._mm.madvise(mmap.MADV_DONTNEED)

    def __enter__(self) -> "InputFile":
        return self

    def __exit__(self, *failure: object) -> None:
        self.close()

    def __contains__(self, name: str) -> bool:
        return name in self.names

    def refusal(self, problem: str) -> InputError:
        """The error for a `problem` that reads on from the file's name."""
        return InputError(f"{self.key}{': ' if self.key else ''}{self.path} {problem}")

    def wrong_kind(self, wanted: str, needs: str) -> InputError:
        """The error for a file that is not `wanted`, for which it `needs` certain variables."""
        found = f"it holds {', '.join(self.names[:12]) or 'nothing'}"
        if self.kind:
            found = f"it is a pqglu {self.kind} file"
        return self.refusal(f"is not {wanted}: {found}. Give a file with {needs}.")

    @contextmanager
    def reading(self) -> Iterator[None]:
        """Turn a library's failure into ours."""
        try:
            yield
        except _DAMAGE as error:
            raise self.refusal(
                f"is truncated or damaged ({error}). Copy it again, or make it anew."
            ) from None

    def variable(self, name: str) -> "Variable":
        if name not in self:
            raise self.refusal(f"has no variable {name}. Make the file anew, with {name} in it.")
        with self.reading():
            if self.is_classic:
                stored = self._file.variables[name]
                return Variable(self, name, stored.data, stored.dimensions, stored._attributes)
            stored = self._file[name]
            if not isinstance(stored, h5py.Dataset):
                raise self.refusal(f"has a group {name} where a variable is needed. Flatten it.")
            dimensions = [axis[0].name.split("/")[-1] if axis else "" for axis in stored.dims]
            return Variable(self, name, stored, dimensions, stored.attrs)

    def coordinate(self, dimension: str) -> "Variable | None":
        """The numbers along a dimension, if the file gives any."""
        if dimension not in self:
            return None
        variable = self.variable(dimension)
        is_bare = str(variable.attrs.get("NAME")).startswith("This is a netCDF dimension but not")
        return None if is_bare or not variable.is_numeric or len(variable.shape) != 1 else variable


class Variable:
    """A variable as it is stored, of which nothing is read until asked for."""

    def __init__(
        self, file: InputFile, name: str, stored: Any, dimensions: Any, attrs: Mapping[str, Any]
    ) -> None:
        self.file = file
        self.name = name
        self.dimensions: tuple[str, ...] = tuple(dimensions)
        self.shape: tuple[int, ...] = stored.shape
        self.attrs = _plain(attrs)
        self.units = str(self.attrs.get("units", "")).strip()
        self.is_numeric = stored.dtype.kind in "fiu"
        self._stored = stored

    def factor(self, accepted: Mapping[str, float]) -> float:
        """From the stored units to SI. With none stated, they are the first accepted."""
        factor = factor_to_si(self.units or next(iter(accepted)), accepted)
        if factor is None:
            raise self.file.refusal(
                f"has {self.name} in units of '{self.units}'. "
                f"Convert it to {' or '.join(accepted)}, and say so in its units attribute."
            )
        return factor

    def resolution(self, magnitude: float) -> float:
        """The gap between the values that can be stored, near a value of `magnitude`."""
        if self._stored.dtype.kind == "f":
            return float(np.finfo(self._stored.dtype).eps) * magnitude
        return abs(float(self.attrs.get("scale_factor", 1)))

    def seconds(self, default_units: str) -> Array:
        """A time variable, as a list of model times in s."""
        scale = time_scale(self.units or default_units)
        if scale is None:
            raise self.file.refusal(
                f"has {self.name} in units of '{self.units}'. Give it in seconds, days or years."
            )
        return self.read().ravel() * scale[0] + scale[1]

    def require_room(self, count: int) -> None:
        """Refuse unless `count` values fit in memory, with a copy."""
        if 16 * count > process_memory():
            raise self.file.refusal(
                f"declares {self.name} with shape {self.shape}: the {8 * count / 1e9:.3g} GB to "
                "read are beyond this machine's memory. Check that it is the right file."
            )

    def require_axis(self, length: int) -> None:
        self.require_room(length)
        if length > LONGEST_AXIS:
            raise self.file.refusal(
                f"declares {self.name} with shape {self.shape}, and an axis may have at most "
                f"{LONGEST_AXIS:,} points. Check that it is the right file."
            )

    def read(self, index: tuple[slice, ...] = ()) -> Array:
        """The values at `index`, which is along the stored dimensions, or all of them."""
        if not self.is_numeric:
            raise self.file.refusal(f"has no numbers in {self.name}. Store it as float64.")
        sizes = [len(range(size)[part]) for size, part in zip(self.shape, index, strict=False)]
        self.require_room(math.prod([*sizes, *self.shape[len(index) :]]))
        if not index:
            self.require_axis(max(self.shape, default=0))
        with self.file.reading():
            stored = self._fetch(index)
            is_missing = self._is_missing(stored)
            if stored.dtype.kind == "i" and self.attrs.get("_Unsigned") == "true":
                stored = stored.view(stored.dtype.str.replace("i", "u"))
            values = stored.astype(np.float64, copy=self.file.is_classic)
            if "scale_factor" in self.attrs:
                values *= float(self.attrs["scale_factor"])
            if "add_offset" in self.attrs:
                values += float(self.attrs["add_offset"])
            self.file.release_pages()
        if is_missing or not np.isfinite(values).all():
            what = "fill values, which mark missing data," if is_missing else "NaN or infinities"
            raise self.file.refusal(
                f"has {what} in {self.name}. Every point needs a finite value, the walls too."
            )
        return values

    def _fetch(self, index: tuple[slice, ...]) -> Any:
        """HDF5 takes some kB for each chunk of one read, and an axis may have a chunk a point."""
        chunks = getattr(self._stored, "chunks", None)
        if len(self.shape) != 1 or not chunks:
            return np.asarray(self._stored[index])
        points = range(self.shape[0])[index[0] if index else slice(None)]
        length = CHUNKS_AT_ONCE * chunks[0]
        starts = range(points.start, points.stop, length) or [points.start]
        return np.concatenate([self._stored[at : min(at + length, points.stop)] for at in starts])

    def _is_missing(self, stored: Any) -> bool:
        fill = self.attrs.get("_FillValue", DEFAULT_FILL.get(stored.dtype.str[1:], []))
        marks = [*np.ravel(fill), *np.ravel(self.attrs.get("missing_value", []))]
        if stored.dtype.kind == "f":  # a mark may be stated more precisely than it is stored
            marks = [stored.dtype.type(mark) for mark in marks]
        return any((stored == mark).any() for mark in marks)
