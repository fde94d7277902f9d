"""Snapshots in one file and in a Dataset are the same records, with the same notes and refusals."""

import numpy as np
import pytest
import xarray as xr

from pqglu.diagnostics.diagnosis import diagnose
from pqglu.diagnostics.open_run import open_run
from pqglu.diagnostics.records import open_records
from pqglu.diagnostics.sources import open_source
from pqglu.errors import InputError
from pqglu.keys.quantities import DAY, YEAR
from tests.diagnostics.samples import dataset, random_records
from tests.diagnostics.samples import run as run_in
from tests.support import small_config

CONFIG = small_config()
GRID, PSI, DAYS = CONFIG.make_grid(), random_records(CONFIG, 6), 10.0 * np.arange(6)
FILL = 9.969209968386869e36


def snapshots(psi=PSI, time=DAYS, units="days", **attrs):
    coordinates = {"time": ("time", time, {"units": units, **attrs}), "y": GRID.y(), "x": GRID.x()}
    return dataset(psi, CONFIG).assign_coords(coordinates)


@pytest.fixture(params=["file", "dataset", "decoded"])
def opened(request, tmp_path):
    def open_as(data, config=None):
        if request.param == "dataset":
            return open_source(data, config)
        data.to_netcdf(path := tmp_path / "a.nc")
        if request.param == "decoded":
            return open_source(xr.load_dataset(path, decode_timedelta=True), config)
        return open_source(path, config)

    return open_as


def records(run, member=0):
    series = run.members[member].series
    psi = np.array([series.read(index) for index in range(len(series.times))])
    series.close()
    return series.times, psi


def test_units_order_and_names(opened):
    data = snapshots(1e4 * PSI).assign_coords(y=("y", GRID.y() / 1e3, {"units": "km"}))
    data["psi"].attrs["units"] = "cm2/s"
    run = opened(data.isel(y=slice(None, None, -1)).transpose().rename(time="t", layer="z"))
    times, psi = records(run)
    np.testing.assert_allclose(psi, PSI, rtol=1e-15)
    np.testing.assert_array_equal(times, DAYS * DAY)
    assert (run.grid, run.notes) == (GRID, [])


@pytest.mark.parametrize("calendar", ["noleap", "standard", "360_day"])
def test_dates(opened, calendar):
    data = snapshots(time=DAYS + 400, units="days since 2000-02-01", calendar=calendar)
    np.testing.assert_array_equal(records(opened(data))[0], 2000 * YEAR + (DAYS + 431) * DAY)


def test_dates_that_come_from_no_file():
    dates = np.datetime64("2001-01-02", "ns") + DAYS.astype("timedelta64[D]")
    times, _ = records(open_source(snapshots().assign_coords(time=dates)))
    np.testing.assert_array_equal(times, 2001 * YEAR + (DAYS + 1) * DAY)


def test_a_time_that_only_counts_is_noted(opened):
    assert "taken as seconds" in opened(snapshots().assign_coords(time=range(6))).notes[0]


@pytest.mark.parametrize("timed, layers", [(4, 0), (5, 0), (5, 2), (6, 0)])
def test_a_stopped_run_gives_its_whole_records(opened, timed, layers):
    psi, time = PSI.copy(), np.where(np.arange(6) < timed, DAYS, FILL)
    psi[5] = psi[4, layers:] = FILL
    run = opened(snapshots(psi, time, "years"))
    np.testing.assert_array_equal(records(run)[1], PSI[:4])
    assert "no data yet in 2 of the 6 records" in run.notes[0]


def test_an_ensemble_keeps_its_members_numbers(opened):
    psi = np.stack([PSI, -PSI])
    psi[1, 3:] = np.nan
    run = opened(snapshots(psi).assign_coords(member=[2, 5]))
    assert [member.number for member in run.members] == [2, 5]
    np.testing.assert_array_equal(records(run, 0)[1], PSI)
    np.testing.assert_array_equal(records(run, 1)[1], -PSI[:3])


def test_a_calibration_hears_of_unwritten_records_and_refuses_an_ensemble(tmp_path, capsys):
    snapshots(time=np.append(DAYS[:5], FILL)).to_netcdf(tmp_path / "a.nc")
    assert len(open_records(tmp_path / "a.nc")[0].times) == 5
    assert "1 of the 6 records" in capsys.readouterr().err
    snapshots(np.stack([PSI, PSI])).to_netcdf(tmp_path / "b.nc")
    with pytest.raises(InputError, match="Select one member"):
        open_records(tmp_path / "b.nc")


@pytest.mark.parametrize("part", [{"x": slice(9)}, dict.fromkeys("xy", slice(None, None, 3))])
@pytest.mark.parametrize("config", [None, CONFIG])
def test_a_part_of_the_basin_is_refused(opened, part, config):
    data = snapshots().isel(part)
    with pytest.raises(InputError, match="wall to wall.* 640 x 800 km"):
        opened(data.drop_attrs(deep=False) if config else data, config)


def test_what_may_be_a_whole_basin_is_read(opened):
    assert opened(snapshots().thin(x=2, y=2)).grid.dx == 2 * GRID.dx
    run = opened(snapshots().drop_attrs(deep=False), small_config(**{"grid.lx": "800 km"}))
    assert run.grid == GRID and "basin of its own" in run.notes[0]
    run = opened(snapshots().isel(x=slice(9), y=slice(11)).drop_vars(["x", "y"]))
    assert "flow through its edges" in run.notes[0]


def test_a_hole_in_a_record_is_not_taken_for_an_unwritten_one(opened):
    psi = PSI.copy()
    psi[2, :, 0, 0] = FILL
    with pytest.raises(InputError, match="fill values"):
        records(opened(snapshots(psi)))
    with pytest.raises(InputError, match="no record with values"):
        opened(snapshots(PSI * np.nan))
    with pytest.raises(InputError, match="no record with values"):
        opened(snapshots(time=np.full(6, FILL), units="years"))


def test_statistics_that_were_turned_or_put_in_km_are_refused():
    statistics = diagnose(snapshots())
    with pytest.raises(InputError, match="y ascending"):
        diagnose(statistics.sortby("y", ascending=False))
    with pytest.raises(InputError, match="x ascending and in m"):
        diagnose(statistics.assign_coords(x=("x", GRID.x() / 1e3, {"units": "km"})))


def test_members_with_names_are_numbered_in_order(opened):
    run = opened(snapshots(np.stack([PSI, -PSI])).assign_coords(member=["b", "a"]))
    np.testing.assert_array_equal(records(run, 1)[1], -PSI)


def test_a_runs_own_dataset_is_its_folder(tmp_path):
    folder = run_in(tmp_path, **{"time.duration": "6 steps", "output.statistics": None})
    theirs = open_source(folder).members[0].snapshots
    times, psi = records(open_source(open_run(folder).isel(time=slice(1, None))))
    np.testing.assert_array_equal(times, theirs.times[1:])
    np.testing.assert_array_equal(psi[-1], theirs.read(2))
