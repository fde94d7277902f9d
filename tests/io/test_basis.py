import shutil
from types import SimpleNamespace

import numpy as np
import pytest
import xarray as xr

from pqglu.calibration.basis import Basis, write_basis
from pqglu.common.arrays import HALO
from pqglu.config import load_config
from pqglu.errors import InputError
from pqglu.grid import Place
from pqglu.io.basis import open_basis, read_basis
from pqglu.io.checksum import file_digest
from pqglu.parallel.tiles import Tile, Tiling
from tests.support import small_config

GRID = small_config().make_grid()
PSI = np.pad(np.random.default_rng(0).normal(0, 1e4, (3, 3, 19, 15)), [(0,), (0,), (1,), (1,)])
EIGENVALUES = np.array([9e-4, 4e-4])


def basis_of(config, tile):
    key = config.where("closure.basis")
    return read_basis(config.closure.basis, key, config.make_layers(), tile, lambda modes: "")


def write(path, eigenvalues=EIGENVALUES):
    series = np.arange(3.0), np.ones((3, 2)), eigenvalues
    write_basis(Basis(GRID, small_config(), eigenvalues, PSI[:2], PSI[2], *series, {}), path, False)
    return path


def read(path, tile=None, **values):
    config = small_config(closure={"kind": "eof", "basis": path}, **values)
    return basis_of(config, tile or Tile.whole(config.make_grid()))


def assert_holds(tile, padded, u, v, atol=1e-15):
    for component, (place, whole) in enumerate([(Place.U, u), (Place.V, v)]):
        own = padded[..., component, :, :, :]
        np.testing.assert_allclose(own, tile.take(whole, place), rtol=0, atol=atol)


@pytest.mark.parametrize("rank", range(4))
def test_each_tile_gets_its_velocities_and_halo(tmp_path, rank):
    tile = Tile(Tiling(GRID, 2, 2), SimpleNamespace(rank=rank))
    basis = read(write(tmp_path / "b.nc"), tile)
    u, v = -np.diff(PSI, axis=-2) / GRID.dx, np.diff(PSI, axis=-1) / GRID.dx
    amplitudes = np.array([3e-2, 2e-2])[:, None, None, None]
    assert_holds(tile, basis.modes, amplitudes * u[:2], amplitudes * v[:2])
    assert_holds(tile, basis.drift, u[2], v[2])


def test_modes_packed_to_16_bits_have_no_divergence_and_no_leak(tmp_path):
    packing = {"dtype": "i2", "scale_factor": 1.7, "add_offset": 3.3, "_FillValue": -32768}
    with xr.open_dataset(write(tmp_path / "b.nc")) as data:
        data.to_netcdf(tmp_path / "packed.nc", encoding={"psi_mode": packing})
    tile, packed = Tile.whole(GRID), read(tmp_path / "packed.nc").modes
    assert 0 < abs(packed - read(tmp_path / "b.nc").modes).max() < 3e-2 * 1.7 / GRID.dx
    u, v = tile.view(packed[:, 0], Place.U), tile.view(packed[:, 1], Place.V)
    assert abs(np.diff(u, axis=-1) + np.diff(v, axis=-2)).max() < 1e-16
    assert not u[..., [0, -1]].any() and not v[..., [0, -1], :].any()


@pytest.mark.parametrize(
    "values, message",
    [
        ({"grid.dx": "80 km"}, "another grid: 16 x 20 cells of 40 km, not 8 x 10"),
        ({"grid": {"lx": "1280 km", "ly": "1600 km", "dx": "80 km"}}, "spanning 640 x 800 km"),
        ({"layers.thickness": [300, 800, 2900]}, "other layers: its thickness"),
        ({"layers.reduced_gravity": [0.02, 0.0125]}, "other layers: its reduced_gravity"),
        ({"layers.thickness": [350, 750], "layers.reduced_gravity": [0.025]}, "other layers"),
    ],
)
def test_a_basis_for_another_ocean_is_refused(tmp_path, values, message):
    with pytest.raises(InputError, match=f"closure.basis.*{message}"):
        read(write(tmp_path / "b.nc"), **values)


def test_fingerprints_follow_the_content(tmp_path):
    original = write(tmp_path / "a.nc")
    copy, other = (
        shutil.copy(original, tmp_path / "b.nc"),
        write(tmp_path / "c.nc", 2 * EIGENVALUES),
    )
    assert file_digest(original) == file_digest(copy) != file_digest(other)


def test_qgcm_modes_give_its_stored_variance_and_drift(shared):
    config = load_config(shared / "cases/eof120.yaml")
    tile = Tile(Tiling(config.make_grid(), 2, 3), SimpleNamespace(rank=4))
    basis = basis_of(config, tile)
    with xr.open_dataset(config.closure.basis) as data:
        assert_holds(tile, basis.drift, -data.uco.values, -data.vco.values)
        variance = 1800 * (basis.modes**2).sum(axis=0)
        assert_holds(tile, variance, data.axxo.values, data.ayyo.values, atol=1e-11)
    assert tile.view(basis.drift, halo=HALO).any()
    with pytest.raises(InputError, match="other layers"):
        basis_of(config.with_values({"layers.thickness": [300, 800, 2900]}), tile)
    with pytest.raises(InputError, match="not a noise basis"):
        basis_of(config.with_values({"closure.basis": config.initial.file}), tile)


def test_qgcm_eigenvalues_are_recovered_for_plots(shared):
    eigenvalues = open_basis(shared / "data/ocludat120.nc").eigenvalue.values
    found = [eigenvalues[0], eigenvalues[-1], eigenvalues.sum()]
    np.testing.assert_allclose(found, [2.64e-5, 4.20e-6, 4.34e-4], rtol=2e-3)
