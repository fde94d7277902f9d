"""Files that all ranks write together through MPI-IO: one launch of hdf5_script.py."""

import json

import h5py
import netCDF4
import pytest
import xarray

from tests.hpc import hdf5_script
from tests.simulation.runs import assert_same, make_basis
from tests.support import run_script

KINDS = "checkpoint", "snapshots", "statistics", "residuals"


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    assert h5py.get_config().mpi, "these tests need an MPI build of h5py"
    root = tmp_path_factory.mktemp("hdf5")
    make_basis(root / "basis.nc")
    done = run_script(hdf5_script.__file__, root, ranks=4, timeout=400)
    assert done.returncode == 0, done.stderr
    return root


@pytest.fixture(scope="module")
def ranks(root):
    return [json.loads((root / f"{rank}.json").read_text()) for rank in range(4)]


def files(folder):
    return sorted(path.relative_to(folder) for path in folder.rglob("*") if path.is_file())


def content(path):
    """As the netCDF library sees it, which has an HDF5 of its own."""
    with netCDF4.Dataset(path) as file:
        storage = {name: (one.filters(), one.chunking()) for name, one in file.variables.items()}
    data = xarray.load_dataset(path, engine="netcdf4", decode_cf=False)
    for name in "configuration", "checksum":  # they cover the folder's name
        data.attrs.pop(name, None)
    return data, storage


def test_every_rank_writes_every_kind_of_file_through_mpi_io(ranks):
    assert [rank["together"] for rank in ranks] == [dict.fromkeys(KINDS, "mpio")] * 4
    assert ranks[0]["serial"] == dict.fromkeys(KINDS, "sec2") and not ranks[1]["serial"]


def test_known_fields_from_uneven_and_empty_tiles_are_whole_and_leave_nothing_else(root):
    assert [path.suffix for path in files(root / "known")] == [".nc"] * 12


@pytest.mark.parametrize("name", hdf5_script.RUNS)
def test_both_routes_give_the_same_content(root, name):
    together, serial = root / "together" / name, root / "serial" / name
    assert files(together) == files(serial)
    compressed = False
    for path in (path for path in files(together) if path.suffix == ".nc"):
        (data, storage), (expected, expected_storage) = map(
            content, (together / path, serial / path)
        )
        xarray.testing.assert_identical(data, expected)
        assert storage == expected_storage
        compressed |= any(filters["zlib"] for filters, _ in storage.values())
    assert compressed == (name == "groups")


def test_a_resume_reads_only_its_tile_of_the_checkpoint_and_of_the_basis(ranks):
    for rank in ranks:  # of 21 x 17 nodes, a tile has up to 11 x 9, and the basis needs a halo
        assert 0 < rank["read"]["/psi"] <= 11 * 9 and 0 < rank["read"]["/psi_prev"] <= 11 * 9
        assert 0 < rank["read"]["/psi_mode"] <= (11 + 4) * (9 + 4)


@pytest.mark.parametrize("name", hdf5_script.AWKWARD_FOLDERS, ids=["colon", "long"])
def test_a_folder_that_mpi_io_cannot_open_is_written_all_the_same(root, name):
    assert_same(root / "together/tiles", root / name)
