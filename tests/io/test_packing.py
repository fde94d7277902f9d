"""Packed, missing and compressed data, in a file and in the Dataset that xarray makes of it."""

import bz2
import sys

import h5py
import netCDF4
import numpy as np
import pytest
import xarray as xr

from pqglu.diagnostics.dataset import as_input
from pqglu.errors import InputError
from pqglu.io.inputs import InputFile

NAN, HALVED = np.nan, {"scale_factor": np.float32(0.5), "add_offset": np.float32(1)}
# The type, the stored numbers, the attributes, and the values.
CASES = {
    f"default fill of {kind}": (kind, [2, netCDF4.default_fillvals[kind]], HALVED, [2, NAN])
    for kind in ("i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8", "f4", "f8")
} | {
    "unpacked integers": ("i2", [2, -32767], {}, [2, NAN]),
    "a fill of its own": ("i2", [-32767, 9], {"_FillValue": 9}, [-32767, NAN]),
    "default fill under NaN": ("f4", [1, 9.96921e36], {"_FillValue": NAN}, [1, NAN]),
    "several missing": ("f4", [1, 2, 3], {"missing_value": np.float32([1, 3])}, [NAN, 2, NAN]),
    "range": ("f4", [-1, 0.1, 0.2], {"valid_range": [0, 0.1]}, [NAN, np.float32(0.1), NAN]),
    "minimum": ("f8", [-1, 0], {"valid_min": 0}, [NAN, 0]),
    "maximum as text": ("f8", [1, 2], {"valid_max": "1.5"}, [1, NAN]),
    "packed range": ("i2", [4, 5], HALVED | {"valid_range": np.int16([0, 4])}, [3, NAN]),
    "range of the values": ("i2", [6, 7], HALVED | {"valid_max": np.float32(4)}, [4, NAN]),
    "negative scale": ("i2", [4, 5], {"scale_factor": -2.0, "valid_max": np.int16(4)}, [-8, NAN]),
    "range and fill": ("i2", [4, 5], {"_FillValue": 9, "valid_max": np.int16(4)}, [4, NAN]),
    "left by unpacking": ("f8", [1e5], {"valid_range": np.int16([-32766, 32767])}, [1e5]),
    "bytes in full": ("u1", [0, 255], {"valid_range": np.uint8([0, 255])}, [0, 255]),
    "unsigned": ("i1", [-127, -1], {"_Unsigned": "true", "valid_max": np.int8(-2)}, [129, NAN]),
}


def write(path, kind, numbers, attrs):
    attrs = dict(attrs)
    with netCDF4.Dataset(path, "w") as file:
        file.createDimension("n", len(numbers))
        variable = file.createVariable("a", kind, ("n",), fill_value=attrs.pop("_FillValue", None))
        variable.set_auto_maskandscale(False)
        variable[:] = np.array(numbers, kind)
        variable.setncatts(attrs)
    return path


@pytest.mark.filterwarnings("ignore:variable 'a' has multiple fill values")
@pytest.mark.parametrize("case", CASES)
def test_missing_data_are_found_however_they_are_opened(tmp_path, case):
    *stored, expected = CASES[case]
    path = write(tmp_path / "a.nc", *stored)
    decoded, raw = (xr.load_dataset(path, mask_and_scale=choice) for choice in (True, False))
    for file in InputFile(path), as_input(decoded), as_input(raw):
        with file:
            np.testing.assert_array_equal(file.variable("a").read(gaps=True), expected)
            if np.isnan(expected).any():
                with pytest.raises(InputError, match="missing data|NaN"):
                    file.variable("a").read()
    np.testing.assert_array_equal(raw["a"], np.array(stored[1], stored[0]))  # it is the user's


def test_a_mark_in_units_of_the_values(tmp_path):
    path = write(tmp_path / "a.nc", "i2", [2, -200], HALVED | {"missing_value": -99.0})
    with InputFile(path) as file:
        np.testing.assert_array_equal(file.variable("a").read(gaps=True), [2, NAN])


@pytest.mark.parametrize("number, name", [(307, "bzip2"), (32015, "zstd"), (400, ".*filter 400")])
def test_a_compression_that_needs_a_plugin_is_named(tmp_path, monkeypatch, number, name):
    monkeypatch.setitem(sys.modules, "hdf5plugin", None)
    with h5py.File(tmp_path / "a.nc", "w") as file:
        options = {"compression": number, "compression_opts": (3,), "allow_unknown_filter": True}
        file.create_dataset("a", (4,), "f8", **options).id.write_direct_chunk((0,), b"opaque")
    message = f"compressed with {name}.*hdf5plugin"
    with InputFile(tmp_path / "a.nc") as file, pytest.raises(InputError, match=message):
        file.variable("a").read()


def test_a_file_compressed_as_a_whole(tmp_path):
    path = write(tmp_path / "a.nc", "f8", [1], {})
    path.write_bytes(bz2.compress(path.read_bytes()))
    with pytest.raises(InputError, match="bzip2 -d"):
        InputFile(path)
