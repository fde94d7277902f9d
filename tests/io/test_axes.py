"""Whatever marks a dimension's role or direction gives the same field, as a file or a Dataset."""

import h5py
import numpy as np
import pytest
import xarray as xr

from pqglu.diagnostics.dataset import as_input
from pqglu.errors import InputError
from pqglu.grid import Grid
from pqglu.io.fields import Field
from pqglu.io.increments import read_increments
from pqglu.io.inputs import InputFile
from pqglu.io.units import STREAMFUNCTION

GRID = Grid(4, 4, 1e5)  # square, so that no shape gives a transposition away
PSI = np.random.default_rng(0).normal(size=(3, 5, 5))
X, COUNT, LAT = GRID.x(), np.arange(5), np.array([30, 31.1, 32.3, 33.6, 35])
M, NORTH, EAST = {"units": "m"}, {"units": "degrees_north"}, {"units": "degrees_east"}
LATS, LONS = np.meshgrid(LAT, [358, 359, 0, 1, 2], indexing="ij")
BACK = slice(None, None, -1)


def data(dimensions="k j i", **coordinates):
    return xr.Dataset({"psi": (dimensions.split(), PSI)}, coordinates)


LAYOUTS = {
    "y(j)": data(y=("j", X, M), x=("i", X)).isel(j=BACK, i=BACK),
    "y(j) among the data": data(y=("j", X, M)).reset_coords().isel(j=BACK),
    "y(j) beside a count": data(y=("j", X[::-1], M), j=COUNT).assign(psi=data().psi[:, ::-1]),
    "lat(y)": data("k y x", lat=("y", LAT)).isel(y=BACK),
    "lat and bare y": data("k y x", y=X, x=X, lat=("y", LAT, NORTH)).isel(y=BACK),
    "by units": data("c a b", p=("a", LAT, NORTH), q=("b", LONS[0], EAST), z=("c", [1, 2, 3]))
    .isel(a=BACK, b=BACK)
    .transpose(),
    "i is north": data("k i j", y=("i", X, M), x=("j", X, M)).transpose("k", "j", "i"),
    "standard name": data(
        "k a b", a=("a", X, {"standard_name": "projection_y_coordinate"})
    ).transpose("k", "b", "a"),
    "any listed distance": data(along=("j", X, M)).isel(j=BACK),
    "degrees west": data(lon=("i", LAT[::-1], {"units": "degrees_west"})),
    "maps": data(nav_lat=(("j", "i"), LATS), nav_lon=(("j", "i"), LONS)).isel(j=BACK, i=BACK),
    "map named y": data("k y x", y=(("y", "x"), np.outer(X, X * 0 + 1), M)).isel(y=BACK),
    "counts from 1": data(j=COUNT + 1, i=COUNT + 1),
    "counts with units": data(j=("j", COUNT, {"units": "1"}), i=("i", COUNT, {"units": "index"})),
    "depth(k)": data(depth=("k", [10, 50, 90], M)).isel(k=BACK).assign_coords(k=[1, 2, 3]),
    "positive UP": data("s j i", s=("s", [90, 50, 10], {"positive": "UP"}))
    .isel(s=BACK)
    .transpose(),
    "height": data(k=("k", [90, 50, 10], {"standard_name": "height"})).isel(k=BACK),
    "positive down from above": data(k=("k", [-5, 50, 90], {"positive": "down"})),
    "negative, whatever it says": data(k=("k", [-5, -50, -90], {"positive": "down"})),
    "a height that is no coordinate": data().assign(height=("k", [350, 750, 2900], M)),
    "a stale range": data(j=("j", X, {"valid_range": [0.0, 400.0]})),
}
FAULTS = {
    "y out of order": data(y=("j", X[[0, 2, 1, 3, 4]], M)),
    "k out of order": data(k=[1, 3, 2]),
    "opposite directions along y": data("k y x", y=X, lat=("y", LAT[::-1], NORTH)),
    "spanning 800 x 400 km": data(x=("i", 2 * X, M)),
    "member=3": data("member y x"),
    "longitude and latitude": data("k lat x", lat=("lat", LAT, NORTH)),
}


@pytest.fixture(params=["NETCDF4", "NETCDF3_CLASSIC", "dataset"])
def opened(request, tmp_path):
    def open_as(dataset):
        if request.param == "dataset":
            return as_input(dataset)
        dataset.to_netcdf(tmp_path / "a.nc", format=request.param, engine="netcdf4")
        return InputFile(tmp_path / "a.nc")

    return open_as


def read(file):
    with file:
        field = Field(file, "psi", ("layer", "y", "x"), STREAMFUNCTION)
        field.require_grid(GRID, "")
        return field[(...,)]


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_field_comes_the_right_way_round(opened, layout):
    np.testing.assert_array_equal(read(opened(LAYOUTS[layout])), PSI)


@pytest.mark.parametrize("message", FAULTS)
def test_what_cannot_be_placed_is_refused(opened, message):
    with pytest.raises(InputError, match=message):
        read(opened(FAULTS[message]))


def test_plain_hdf5_is_turned_by_its_x_and_y(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.update(psi=PSI[:, ::-1], x=X, y=X[::-1])
    np.testing.assert_array_equal(read(InputFile(tmp_path / "a.h5")), PSI)


def test_draws_follow_their_steps_and_may_have_times(tmp_path):
    draws = xr.Dataset({"xi": (("n", "mode"), PSI[0])}, {"n": COUNT, "time": ("n", COUNT * 60.0)})
    draws.isel(n=BACK).to_netcdf(tmp_path / "a.nc")
    np.testing.assert_array_equal(read_increments(tmp_path / "a.nc", "", 5, 3), PSI[0, :3])
