import fcntl
import os

import h5py
import numpy as np
import pytest
import xarray

from pqglu.errors import InputError, PqgluError
from pqglu.io.inputs import InputFile
from pqglu.io.netcdf import DamagedFileError, add_variable, create_file, open_file
from pqglu.stepping.variables import Variable

LEVEL = Variable("level", ("mode",), "m", "a level")


@pytest.fixture
def path(tmp_path):
    path = tmp_path / "é [1]" / "a.nc"
    with create_file(path, "basis", "name: é") as file:
        add_variable(file, LEVEL, [1.0, 2.0])
    return path


@pytest.mark.parametrize("engine", ["netcdf4", "h5netcdf"])
def test_a_dimension_without_coordinates_is_valid_netcdf(path, engine):
    with xarray.open_dataset(path, engine=engine) as data:
        assert list(data.variables) == ["level"]
        assert data.level.dims == ("mode",)
        assert data.level.units == "m"
        assert data.configuration == "name: é"


def test_a_failed_write_leaves_the_old_file_and_nothing_else(path):
    before = path.read_bytes()
    with pytest.raises(PqgluError, match="disk is full"), create_file(path, "basis", "") as file:
        add_variable(file, LEVEL, np.zeros(5))
        with open("/dev/full", "wb", buffering=0) as full:
            full.write(b"x")
    assert os.listdir(path.parent) == ["a.nc"]
    assert path.read_bytes() == before


def test_wrong_files_are_named(path):
    with pytest.raises(InputError, match="is a basis file, but a checkpoint file is needed"):
        open_file(path, "checkpoint")
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = 2
    with pytest.raises(InputError, match="format version 2.*Upgrade"):
        open_file(path)
    with h5py.File(path, "r+") as file:
        del file.attrs["pqglu_kind"]
    with pytest.raises(InputError, match="not written by pqglu"):
        open_file(path)
    os.truncate(path, 500)
    with pytest.raises(DamagedFileError):
        open_file(path)
    with pytest.raises(InputError, match="no such file"):
        open_file(path.with_name("b.nc"))


def test_a_reader_takes_no_lock(path):
    with open_file(path) as file, open(path) as other:
        fcntl.flock(other, fcntl.LOCK_EX | fcntl.LOCK_NB)  # raises if HDF5 holds one
        assert file["level"][1] == 2


def test_a_file_that_this_process_holds_open_can_be_read(path):
    with h5py.File(path), open_file(path) as file:
        assert file["level"][1] == 2


def test_a_field_of_the_5_km_grid_is_not_taken_for_an_overlong_axis(tmp_path):
    path, values = tmp_path / "fine.nc", np.ones((3, 961, 769), np.float32)
    with create_file(path, "state", "") as file:
        add_variable(file, Variable("psi", ("layer", "y", "x"), "m2 s-1", "psi"), values)
    with InputFile(path) as file:
        assert file.variable("psi").read().sum() == values.size
