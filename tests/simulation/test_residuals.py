"""Residuals stored by a run, and the snapshots of the same run, as sources for calibration."""

import shutil

import numpy as np
import pytest
import xarray as xr

from pqglu.calibration.learn import calibrate
from pqglu.diagnostics.records import open_records
from pqglu.errors import InputError
from tests.support import pqglu_cli, small_config

BASIN = {"lx": "1280 km", "ly": "1600 km"}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """An eddying run, begun on 2 x 2 tiles and resumed on one rank."""
    folder = tmp_path_factory.mktemp("residuals")
    eddies = np.random.default_rng(0).normal(0, 2e4, (3, 39, 31))
    psi = np.pad(eddies, [(0,), (1,), (1,)]) + np.array([900, -300, 0])[:, None, None]
    xr.Dataset({"psi": (("layer", "y", "x"), psi)}).to_netcdf(folder / "start.nc")
    schedule = {"start": "10 steps", "every": "10 steps"}
    output = {
        "directory": folder / "run",
        "snapshots": schedule,
        "residuals": {**schedule, "dx": ["80 km", "160 km"], "filter_width": [200e3, "360 km"]},
    }
    config = small_config(grid=BASIN, initial={"file": folder / "start.nc"}, output=output)
    (folder / "run.yaml").write_text(config.to_yaml())
    for ranks, settings in [
        (4, ["--set", "time.duration=57 steps", "--set", "parallel.tiles=[2, 2]"]),
        (1, ["--set", "time.duration=160 steps", "--resume"]),
    ]:
        done = pqglu_cli("run", folder / "run.yaml", *settings, ranks=ranks)
        assert done.returncode == 0, done.stderr
    return folder / "run"


def without(run, tmp_path, name):
    return shutil.copytree(run, tmp_path / "copy", ignore=shutil.ignore_patterns(name))


@pytest.mark.parametrize("width", ["200 km", "360 km"])
@pytest.mark.parametrize("dx", ["80 km", "160 km"])
def test_stored_residuals_and_snapshots_give_the_same_basis(run, tmp_path, dx, width):
    stored = calibrate(run, dx, modes=4, filter_width=width)
    filtered = calibrate(without(run, tmp_path, "residuals"), dx, modes=4, filter_width=width)
    origins = [basis.method["learned_from"] for basis in (stored, filtered)]
    assert origins == ["stored residuals", "snapshots"]
    np.testing.assert_array_equal(stored.times, 12000 * np.arange(1, 17))
    for name in ("eigenvalues", "modes", "coefficients", "drift"):
        a, b = getattr(stored, name), getattr(filtered, name)
        np.testing.assert_allclose(a, b, rtol=0, atol=1e-8 * abs(b).max(), err_msg=name)


@pytest.mark.parametrize(
    "options, reason",
    [
        ({"dx": "80 km", "filter_width": "160 km"}, "filter width of 200 and 360 km, not 160 km"),
        ({"dx": "40 km"}, "dx of 160km, 80km, not 40km"),
    ],
)
def test_other_settings_fall_back_to_snapshots_or_say_why_not(
    run, tmp_path, capsys, options, reason
):
    assert calibrate(run, modes=2, progress=True, **options).method["learned_from"] == "snapshots"
    assert reason in capsys.readouterr().err
    with pytest.raises(InputError, match=f"{reason}.*no snapshots"):
        calibrate(without(run, tmp_path, "snapshots"), modes=2, **options)


def test_records_span_segments_and_members(run, tmp_path):
    for member in ("member-000", "member-001"):
        shutil.copytree(run, tmp_path / "ensemble" / member)
    first, second = open_records(tmp_path / "ensemble")
    assert (first.name, second.name) == ("ensemble/member-000", "ensemble/member-001")
    assert first.grid == small_config(grid=BASIN).make_grid()
    with xr.open_dataset(run / "restart.nc") as restart:
        np.testing.assert_array_equal(second.read(15, slice(3, 9)), restart.psi[:, 3:9])
    with pytest.raises(InputError, match="ensemble.*member-000"):
        calibrate(tmp_path / "ensemble", "80 km", modes=2)


def test_a_missing_segment_is_named(run, tmp_path):
    with pytest.raises(InputError, match="segment is missing"):
        calibrate(without(run, tmp_path, "step-000000000010.nc"), "80 km", modes=2)


def test_the_files_open_in_xarray(run):
    for engine in ("netcdf4", "h5netcdf"):
        with xr.open_dataset(run / "residuals/80km/step-000000000010.nc", engine=engine) as data:
            assert dict(data.psi_residual.sizes) == {"time": 5, "layer": 3, "y": 21, "x": 17}


def test_a_coarse_run_starts_from_the_fine_one_with_its_basis(run, tmp_path):
    calibrate(run, "80 km", tmp_path / "basis.nc", modes=4)
    config = small_config(
        grid=BASIN,
        initial={"file": run / "restart.nc", "regrid": True},
        closure={"kind": "eof", "basis": tmp_path / "basis.nc"},
        **{"grid.dx": "80 km", "time.dt": 1800, "output.directory": tmp_path / "coarse"},
    )
    (tmp_path / "coarse.yaml").write_text(config.to_yaml())
    refused = pqglu_cli("run", tmp_path / "coarse.yaml", "--set", "grid.dx=40km", ranks=2)
    assert refused.returncode == 2 and refused.stderr.count("another grid") == 1
    assert not (tmp_path / "coarse").exists()
    done = pqglu_cli("run", tmp_path / "coarse.yaml", ranks=2)
    assert done.returncode == 0, done.stderr
    with xr.open_dataset(tmp_path / "coarse/restart.nc", decode_times=False) as end:
        assert end.time == 160 * 1200 + 10 * 1800
