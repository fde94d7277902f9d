from types import SimpleNamespace

import netCDF4
import numpy as np
import pytest
import xarray as xr

from pqglu.config import load_config
from pqglu.errors import InputError
from pqglu.grid import Place
from pqglu.parallel.tiles import Tile, Tiling
from pqglu.simulation.initial import read_initial, state_at_rest
from tests.support import small_config

GRID = small_config().make_grid()
RNG = np.random.default_rng(0)
PSI, PSI_PREV = np.pad(RNG.normal(0, 1e3, (2, 3, 19, 15)), [(0,), (0,), (1,), (1,)]) + 40
SST = RNG.normal(0, 3, GRID.shape(Place.CELL))
NODES, CELLS = ("layer", "y", "x"), ("yc", "xc")
MIXED_LAYER = {
    "depth": 100,
    "layer_temperature": [287, 282],
    "reference_temperature": 300,
    "k2": 100,
    "k4": 1e11,
}


def state(**more):
    return xr.Dataset({"psi": (NODES, PSI), **more})


def read(tmp_path, data, rank=None, **values):
    data.to_netcdf(tmp_path / "state.nc")
    config = small_config(**{"initial.file": tmp_path / "state.nc", **values})
    tiling = Tiling(config.make_grid(), *(() if rank is None else (2, 2)))
    return read_initial(config, Tile(tiling, SimpleNamespace(rank=rank or 0)))


def test_psi_alone_gives_both_levels_and_the_default_temperature(tmp_path):
    found = read(tmp_path, state(), rank=3, mixed_layer=MIXED_LAYER)
    np.testing.assert_array_equal(found.psi, PSI[:, *found.tile.span()])
    np.testing.assert_array_equal(found.psi_prev, found.psi)
    default = state_at_rest(small_config(mixed_layer=MIXED_LAYER), found.tile)
    np.testing.assert_array_equal(found.own("sst"), default.own("sst"))
    assert (found.clock.time, found.clock.step) == (0, 0)


def test_layers_from_the_bottom_up_and_dimensions_in_another_order(tmp_path):
    data = state().assign_coords(layer=[-175.0, -725, -2550], y=GRID.y())
    data = data.isel(layer=[2, 1, 0], y=slice(None, None, -1)).transpose("x", "layer", "y")
    np.testing.assert_array_equal(read(tmp_path, data).psi, PSI)


@pytest.mark.parametrize("declared", [False, True])
@pytest.mark.parametrize("form", ["NETCDF4", "NETCDF3_CLASSIC"])
def test_one_record_on_an_unlimited_dimension_with_no_time(tmp_path, capsys, form, declared):
    with netCDF4.Dataset(tmp_path / "state.nc", "w", format=form) as file:
        for name, size in zip(("time", *NODES), (None, *PSI.shape), strict=True):
            file.createDimension(name, size)
        if declared:
            file.createVariable("time", "f8", ("time",))
        file.createVariable("psi", "f8", ("time", *NODES))[0] = PSI
    found = read_initial(small_config(**{"initial.file": tmp_path / "state.nc"}), Tile.whole(GRID))
    np.testing.assert_array_equal(found.psi, PSI)
    assert found.clock.time == 0
    assert ("starts at time 0" in capsys.readouterr().err) == declared


def test_a_state_for_other_layers_is_warned_of_by_one_rank(tmp_path, capsys):
    def said(data, rank=0):
        read(tmp_path, data, rank)
        return capsys.readouterr().err

    other = state(layer=("layer", [0.5, 1.5, 3.0], {"units": "km"}))
    assert "middles are [500.0, 1500.0, 3000.0] m deep, not [175.0" in said(other)
    assert not said(other, rank=1)
    assert not said(state(layer=("layer", [0.175, 0.725, 2.55], {"units": "km"})))
    theirs = small_config(**{"layers.reduced_gravity": [0.02, 0.01]}).to_yaml()
    assert "reduced_gravity is [0.02, 0.01]" in said(state().assign_attrs(configuration=theirs))
    assert not said(state().assign_attrs(configuration=small_config().to_yaml()))


def test_one_layer_needs_no_layer_dimension(tmp_path):
    found = read(
        tmp_path, state().isel(layer=0), layers={"thickness": [4000], "reduced_gravity": []}
    )
    np.testing.assert_array_equal(found.psi, PSI[:1])


def test_the_earlier_level_moves_to_the_new_time_step(tmp_path):
    time = (), 2.0, {"units": "days since 0001-01-01", "calendar": "noleap"}
    found = read(tmp_path, state(psi_prev=(NODES, PSI_PREV), dt=2400.0, time=time))
    np.testing.assert_allclose(found.psi_prev, (PSI + PSI_PREV) / 2, atol=1e-12)
    assert (found.clock.time, found.clock.dt, found.clock.tau) == (367 * 86400, 1200, 1200)


def test_a_temperature_that_is_zero_on_one_tile_only_is_kept(tmp_path):
    sst = SST * (np.arange(20) > 14)[:, None]
    assert (
        not read(tmp_path, state(sst=(CELLS, sst)), rank=0, mixed_layer=MIXED_LAYER)
        .own("sst")
        .any()
    )


def test_a_temperature_follows_a_change_of_reference(tmp_path):
    theirs = small_config(mixed_layer={**MIXED_LAYER, "reference_temperature": 290}).to_yaml()
    data = state(sst=(CELLS, SST)).assign_attrs(pqglu_kind="checkpoint", configuration=theirs)
    np.testing.assert_allclose(
        read(tmp_path, data, mixed_layer=MIXED_LAYER).own("sst_prev"), SST - 10
    )


@pytest.mark.parametrize("dx", ["80 km", "32 km", "10 km", "53333.333333333336"])
def test_regridding_keeps_mass_and_heat_and_the_files_time_step(tmp_path, dx):
    data = state(psi_prev=(NODES, 3 * PSI), sst=(CELLS, SST), dt=600.0)
    values = {"grid.dx": dx, "initial.regrid": True, "time.dt": 300, "physics.a4": 1e9}
    values["mixed_layer"] = {**MIXED_LAYER, "k4": 1e9}
    whole = read(tmp_path, data, **values)
    (wy, wx), (own_wy, own_wx) = GRID.weights(), whole.tile.grid.weights()
    np.testing.assert_allclose(own_wy @ whole.psi @ own_wx, wy @ PSI @ wx, rtol=1e-12)
    assert whole.own("sst").mean() == pytest.approx(SST.mean(), abs=1e-13)
    np.testing.assert_allclose(whole.psi_prev, 2 * whole.psi, atol=1e-10)
    part = read(tmp_path, data, rank=2, **values)
    np.testing.assert_allclose(part.psi, whole.psi[:, *part.tile.span()], atol=1e-11)
    np.testing.assert_allclose(
        part.own("sst"), whole.own("sst")[part.tile.span(Place.CELL)], atol=1e-13
    )


@pytest.mark.parametrize(
    "message, data, values",
    [
        ("Set initial.regrid", state(), {"grid.dx": "80 km"}),
        ("another grid", state(), {"grid.lx": "800 km", "initial.regrid": True}),
        ("other layers", state().isel(layer=[0, 1]), {}),
        ("not a model state", state().rename(psi="q"), {}),
        ("time=2", state().expand_dims(time=2), {}),
        ("units of 'Sv'", state(psi=(NODES, PSI, {"units": "Sv"})), {}),
        ("dt that is not positive", state(dt=0.0), {}),
        ("absolute", state(sst=(CELLS, SST + 290)), {"mixed_layer": MIXED_LAYER}),
        ("through the walls", state() + np.arange(17), {"grid.dx": 8e4, "initial.regrid": True}),
    ],
)
def test_refusals(tmp_path, message, data, values):
    with pytest.raises(InputError, match=f"initial.file: .*state.nc .*{message}"):
        read(tmp_path, data, **values)


def test_qgcm_restart_files(shared):
    config = load_config(shared / "cases/sst40.yaml")
    tile = Tile.whole(config.make_grid())
    found = read_initial(config, tile)
    with xr.open_dataset(config.initial.file) as data:
        np.testing.assert_allclose(found.psi_prev * config.physics.f0, data.pom, rtol=1e-15)
        np.testing.assert_array_equal(found.own("sst_prev"), data.sstm)
    assert found.clock.time == 90 * 365 * 86400
    no_sst = config.with_values({"initial.file": shared / "data/lastday40.nc"})
    np.testing.assert_array_equal(
        read_initial(no_sst, tile).own("sst"), state_at_rest(config, tile).own("sst")
    )


def test_coarsening_comes_near_the_authors_own(shared):
    config = load_config(shared / "cases/sst-eofp120.yaml")
    tile = Tile.whole(config.make_grid())
    theirs = read_initial(config, tile)
    finer = {"file": shared / "data/lastday40_sst.nc", "regrid": True}
    ours = read_initial(config.with_values({"initial": finer}), tile)
    assert (ours.psi - theirs.psi).std() < 0.05 * theirs.psi.std()
    assert (ours.own("sst") - theirs.own("sst")).std() < 0.01 * theirs.own("sst").std()
