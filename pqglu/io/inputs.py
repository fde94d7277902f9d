"""The one way to open an input: netCDF-4 or classic, ours or another tool's, or a Dataset.

Whatever is read comes back as finite float64, unpacked. Anything else is an InputError that names
the file.
"""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path

import h5py
import numpy as np

from pqglu.common.arrays import Array
from pqglu.errors import InputError
from pqglu.io.memory import process_memory
from pqglu.io.netcdf import FORMAT_VERSION
from pqglu.io.packing import Packing
from pqglu.io.stores import ClassicStore, Hdf5Store, Index, MissingFilter, Store, Stored
from pqglu.io.units import factor_to_si, time_scale

LONGEST_AXIS = 2_000_000  # an axis is read whole, so a longer one would fill the memory first
# What the two libraries raise on a file that is cut short or garbled.
_DAMAGE = (OSError, ValueError, TypeError, IndexError, KeyError, RuntimeError, MemoryError)
_OTHER_FORMATS = {
    b"CDF\x05": "is in the CDF-5 format. Convert it with `nccopy -k nc4`.",
    b"GRIB": "is in the GRIB format. Convert it to netCDF.",
    b"\x1f\x8b": "is compressed as a whole with gzip. Unpack it with `gzip -d`.",
    b"BZh": "is compressed as a whole with bzip2. Unpack it with `bzip2 -d`.",
    b"\x28\xb5\x2f\xfd": "is compressed as a whole with zstd. Unpack it with `zstd -d`.",
    b"\xfd7zX": "is compressed as a whole with xz. Unpack it with `xz -d`.",
    b"PK\x03\x04": "is a zip archive. Unpack it, and give the netCDF file in it.",
}


class InputFile:
    """An open file. `key` is where the user named it, and starts every message.

    With a `store`, no file is opened, and `path` is only what messages call it.
    """

    def __init__(self, path: Path, key: str = "", store: Store | None = None) -> None:
        self.path = path
        self.key = key
        self.store = store or self._open()
        self.attrs, self.names = self.store.attrs, self.store.names
        self._variables: dict[str, Stored] = {}
        self.kind: str | None = self.attrs.get("pqglu_kind")
        version = self.attrs.get("format_version", FORMAT_VERSION)
        if self.kind and not (isinstance(version, int | np.number) and version <= FORMAT_VERSION):
            self.close()
            raise self.refusal(
                f"has format version {version}, newer than the {FORMAT_VERSION} that this pqglu "
                "reads. Upgrade pqglu."
            )

    def _open(self) -> Store:
        try:
            with open(self.path, "rb") as stream:
                magic = stream.read(4)
        except OSError as error:
            raise self.refusal(f"cannot be read: {error.strerror}. Check the path.") from None
        with self.reading():
            if magic in (b"CDF\x01", b"CDF\x02"):
                return ClassicStore(self.path)
            if h5py.is_hdf5(self.path):
                return Hdf5Store(self.path)
        for start, problem in _OTHER_FORMATS.items():
            if magic.startswith(start):
                raise self.refusal(problem)
        raise self.refusal("is not a netCDF file. Give one in the netCDF-4 or classic format.")

    def close(self) -> None:
        self.store.close()

    def __enter__(self) -> "InputFile":
        return self

    def __exit__(self, *failure: object) -> None:
        self.close()

    def __contains__(self, name: str) -> bool:
        return name in self.names

    def refusal(self, problem: str) -> InputError:
        """The error for a `problem` that reads on from the file's name."""
        return InputError(self.remark(problem))

    def remark(self, text: str) -> str:
        return f"{self.key}{': ' if self.key else ''}{self.path} {text}"

    def wrong_kind(self, wanted: str, needs: str) -> InputError:
        """The error for a file that is not `wanted`, for which it `needs` certain variables."""
        found = f"it holds {', '.join(self.names[:12]) or 'no variables outside groups'}"
        if self.kind:
            found = f"it is a pqglu {self.kind} file"
        return self.refusal(f"is not {wanted}: {found}. Give a file with {needs}.")

    @contextmanager
    def reading(self) -> Iterator[None]:
        """Turn a library's failure into ours."""
        try:
            yield
        except MissingFilter as method:
            raise self.refusal(
                f"is compressed with {method}, which needs a plugin. Install it with `pip install "
                "hdf5plugin`, or make a plain copy with `nccopy -F none`."
            ) from None
        except _DAMAGE as error:
            raise self.refusal(
                f"is truncated or damaged ({error}). Copy it again, or make it anew."
            ) from None

    def variable(self, name: str) -> "Variable":
        if name not in self:
            raise self.refusal(f"has no variable {name}. Make the file anew, with {name} in it.")
        if name not in self._variables:
            with self.reading():
                self._variables[name] = self.store.find(name)
        return Variable(self, name, self._variables[name])


class Variable:
    """A variable as it is stored, of which nothing is read until asked for."""

    def __init__(self, file: InputFile, name: str, stored: Stored) -> None:
        self.file = file
        self.name = name
        self._data, self.dimensions, self.attrs = stored
        self.shape: tuple[int, ...] = self._data.shape or ()
        self.units = self.text("units") or self.text("unit")
        self.is_numeric = self._data.dtype.kind in "fiu"

    def text(self, attribute: str) -> str:
        """An attribute, whose name may be in capitals, or ""."""
        spellings = (attribute, attribute.capitalize(), attribute.upper())
        return str(next((self.attrs[name] for name in spellings if name in self.attrs), "")).strip()

    @cached_property
    def packing(self) -> Packing:
        if not self.is_numeric:
            raise self.file.refusal(f"has no numbers in {self.name}. Store it as float64.")
        with self.file.reading():
            return Packing(self._data.dtype, self.attrs)

    def factor(self, accepted: Mapping[str, float]) -> float:
        """From the stored units to SI. With none stated, they are the first accepted."""
        factor = factor_to_si(self.units or next(iter(accepted)), accepted)
        if factor is None:
            raise self.file.refusal(
                f"has {self.name} in units of '{self.units}'. "
                f"Convert it to {' or '.join(accepted)}, and say so in its units attribute."
            )
        return factor

    def seconds(self, default_units: str) -> Array:
        """A time variable, as a list of model times in s. Those not written are NaN."""
        scale = time_scale(self.units or default_units)
        if scale is None:
            raise self.file.refusal(
                f"has {self.name} in units of '{self.units}'. Give it in seconds, days or years."
            )
        return self.read(gaps=True).ravel() * scale[0] + scale[1]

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

    def read(self, index: Index = (), gaps: bool = False) -> Array:
        """The values at `index`, which is along the stored dimensions, or all of them.

        Missing data are refused, or with `gaps` are NaN.
        """
        packing = self.packing
        sizes = [len(range(size)[part]) for size, part in zip(self.shape, index, strict=False)]
        self.require_room(math.prod([*sizes, *self.shape[len(index) :]]))
        if not index:
            self.require_axis(max(self.shape, default=0))
        with self.file.reading():
            values, marked = packing.unpack(self.file.store.fetch(self._data, index))
        if not gaps and not np.isfinite(values).all():
            what = f"{marked}, which mark missing data," if marked else "NaN or infinities"
            raise self.file.refusal(
                f"has {what} in {self.name}. Every point needs a finite value, the walls too."
            )
        return values
