"""Calibration from Q-GCM snapshot files, against plain statements of its definitions."""

import mmap
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from scipy.ndimage import convolve

from pqglu.calibration.learn import calibrate
from pqglu.diagnostics.records import open_records
from pqglu.errors import InputError
from pqglu.io.basis import open_basis
from tests.support import ncdump_header, pqglu_cli, small_config

CONFIG = small_config()
FINE, LAYERS = CONFIG.make_grid(), CONFIG.make_layers()
WALLS = [(0,), (0,), (1,), (1,)]


def write_snapshots(path, psi, days=None, dtype="f8", form="NETCDF3_64BIT"):
    days = np.arange(len(psi)) if days is None else np.array(days)
    km = {"units": "km"}
    coordinates = {
        "time": ("time", (90 + days / 365).astype("f4"), {"units": "years"}),
        "z": ("z", np.float32([0.175, 0.725, 2.55]), km),
        "yp": ("yp", np.float32(FINE.y() / 1e3), km),
        "xp": ("xp", np.float32(FINE.x() / 1e3), km),
    }
    p = ("time", "z", "yp", "xp"), (LAYERS.f0 * psi).astype(dtype), {"units": "m^2/s^2"}
    xr.Dataset({"p": p}, coordinates).to_netcdf(path, format=form, unlimited_dims=["time"])
    return path


def random_records(count):
    rng = np.random.default_rng(count)
    eddies = rng.normal(0, 1e3, (count, 3, 19, 15)) + rng.normal(0, 1e3, (3, 19, 15))
    return np.pad(eddies, WALLS) + rng.normal(0, 300, (count, 3, 1, 1))


def residuals(psi, ratio):
    km = np.arange(-80, 81, 40)
    kernel = np.exp(-6 * (km[:, None] ** 2 + km**2) / 200**2)
    anomaly = psi - psi[..., :1, :1]
    residual = anomaly - convolve(anomaly, kernel[None, None] / kernel.sum(), mode="constant")
    return np.pad(residual[..., ratio:-1:ratio, ratio:-1:ratio], WALLS)


def flows(psi, dx):
    """u and v in rows whose dot product is the depth- and area-weighted inner product."""
    cells = (psi.shape[-2] - 1) * (psi.shape[-1] - 1)
    weighted = psi * np.sqrt(LAYERS.weights / cells)[:, None, None] / dx
    u, v = -np.diff(weighted, axis=-2), np.diff(weighted, axis=-1)
    return np.hstack([u.reshape(len(psi), -1), v.reshape(len(psi), -1)])


@pytest.mark.parametrize("count, ratio", [(30, 2), (220, 2)], ids=["few records", "few nodes"])
def test_agrees_with_a_dense_svd(tmp_path, count, ratio):
    psi, dx = random_records(count), ratio * FINE.dx
    basis = calibrate(write_snapshots(tmp_path / "ocpo.nc", psi), dx, modes=8, config=CONFIG)
    velocities = flows(residuals(psi, ratio), dx)
    mean = velocities.mean(axis=0)
    _, singular, directions = np.linalg.svd(velocities - mean, full_matrices=False)
    rank = min(count - 1, 3 * (20 // ratio - 1) * (16 // ratio - 1))
    variances, directions = singular[:rank] ** 2 / count, directions[:rank]

    np.testing.assert_allclose(basis.spectrum, variances, rtol=1e-10)
    scaled = variances[:8] * 0.95 * variances.sum() / variances[:8].sum()
    np.testing.assert_allclose(basis.eigenvalues, scaled, rtol=1e-12)
    modes = flows(basis.modes, dx)
    np.testing.assert_allclose(modes @ modes.T, np.eye(8), atol=1e-12)
    np.testing.assert_allclose(abs(modes @ directions[:8].T), np.eye(8), atol=1e-10)
    np.testing.assert_allclose(basis.coefficients, (velocities - mean) @ modes.T, atol=1e-13)
    drift = flows(basis.drift[None], dx)[0]
    np.testing.assert_allclose(drift, directions @ mean @ directions, atol=1e-14)
    assert all(mode.max() >= -0.999 * mode.min() for mode in basis.modes)


def planted(amplitudes, count=40):
    """Fine records whose residuals are orthonormal modes with uncorrelated coefficients.

    Their mean has a part along the first and the last mode, and one along a further pattern.
    """
    fine = np.pad(np.random.default_rng(1).normal(size=(len(amplitudes) + 1, 3, 19, 15)), WALLS)
    triangle = np.linalg.qr(flows(residuals(fine, 2), 80e3).T, mode="r")
    fine = np.tensordot(np.linalg.inv(triangle).T, fine, 1)
    phases = 2 * np.pi * np.outer(np.arange(count), np.arange(1, len(fine))) / count
    inside, outside = 0.03 * fine[0] - 0.02 * fine[-2], 0.05 * fine[-1]
    psi = np.tensordot(np.sqrt(2) * np.cos(phases) * amplitudes, fine[:-1], 1) + inside + outside
    return psi + 700, residuals(fine[:-1], 2), *residuals(np.array([inside, outside]), 2)


@pytest.mark.parametrize("dtype, tolerance", [("f8", 1e-9), ("f4", 1e-4)])
def test_recovers_planted_modes_eigenvalues_and_drift(tmp_path, dtype, tolerance):
    amplitudes = np.array([0.04, 0.02, 0.01, 0.001])
    psi, modes, inside, outside = planted(amplitudes)
    path = write_snapshots(tmp_path / "ocpo.nc", psi + 1e5, dtype=dtype)
    basis = calibrate(path, "80 km", modes=3, variance_fraction=0.9, config=CONFIG)
    np.testing.assert_allclose(basis.spectrum, amplitudes**2, rtol=tolerance)
    assert basis.eigenvalues.sum() == pytest.approx(0.9 * (amplitudes**2).sum(), rel=tolerance)
    for found, mode in zip(basis.modes, modes, strict=False):
        mode = mode * np.sign(mode.flat[abs(mode).argmax()])
        np.testing.assert_allclose(found, mode, atol=tolerance * mode.max())
    np.testing.assert_allclose(basis.drift, inside, atol=10 * tolerance * inside.max())
    plain = calibrate(path, "80 km", modes=3, drift="mean", config=CONFIG)
    np.testing.assert_allclose(plain.drift, inside + outside, atol=tolerance * inside.max())
    with pytest.raises(InputError, match="only 4 independent patterns.*`modes` 4"):
        calibrate(path, "80 km", modes=5, config=CONFIG)


def test_the_drift_is_projected_on_very_weak_eofs_too(tmp_path):
    psi, _, inside, _ = planted(np.geomspace(0.04, 4e-7, 12))
    basis = calibrate(write_snapshots(tmp_path / "ocpo.nc", psi), 80e3, modes=2, config=CONFIG)
    np.testing.assert_allclose(basis.drift, inside, atol=1e-7 * inside.max())


def test_the_file_is_netcdf_and_its_modes_have_no_divergence(tmp_path):
    source = write_snapshots(tmp_path / "ocpo.nc", random_records(12), form="NETCDF4")
    path = tmp_path / "new folder/basis.nc"
    basis = calibrate(source, 80e3, path, modes=5, start="2 d", end="9 d", config=CONFIG)
    for engine in ("netcdf4", "h5netcdf"):
        with xr.open_dataset(path, engine=engine) as data:
            assert dict(data.coefficient.sizes) == {"time": 8, "mode": 5}
            assert data.time.dt.round("D").dt.dayofyear.values.tolist() == list(range(3, 11))
            assert (data.filter_width, data.fine_dx, data.drift) == (200e3, 40e3, "projected")
            np.testing.assert_array_equal(data.eigenvalue, basis.eigenvalues)
    data = open_basis(path)
    np.testing.assert_allclose(data.eigenvalue, basis.eigenvalues, rtol=1e-12)
    u, v = data.u_mode.values, data.v_mode.values
    assert abs(np.diff(u, axis=-1) + np.diff(v, axis=-2)).max() < 1e-15 * abs(u).max()
    assert not u[..., [0, -1]].any() and not v[..., [0, -1], :].any()
    assert "psi_mode(mode, layer, y, x)" in ncdump_header(path)


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_records_that_were_read_leave_the_memory(tmp_path):
    def resident_bytes():
        return int(Path("/proc/self/statm").read_text().split()[1]) * mmap.PAGESIZE

    path = write_snapshots(tmp_path / "ocpo.nc", np.ones((4000, 3, *FINE.shape())))
    (records,) = open_records(path, CONFIG)
    records.read(0)
    before = resident_bytes()
    for index in range(0, 4000, 4):
        records.read(index)
    assert resident_bytes() - before < path.stat().st_size / 8


def with_nan():
    psi = random_records(12)
    psi[7, 1, 5, 5] = np.nan
    return psi


@pytest.mark.parametrize(
    "message, snapshots, options",
    [
        ("too few records: 12", {}, {"modes": 12}),
        ("no records between", {}, {"start": "1 yr"}),
        ("unevenly.* at 4.* is 2", {"days": [*range(5), *range(6, 13)]}, {}),
        ("repeat or go back", {"days": [0, *range(11)]}, {}),
        ("NaN", {"psi": with_nan()}, {}),
        ("only 0 independent", {"psi": random_records(1).repeat(12, axis=0)}, {}),
        ("not a multiple", {}, {"dx": "100 km"}),
        ("leaves 4 cells.*Choose from 40, 80 km", {}, {"dx": "160 km"}),
        ("too narrow", {}, {"filter_width": "60 km"}),
        ("config=", {}, {"config": None}),
        ("other layers", {}, {"config": small_config(**{"layers.thickness": [300, 800, 2900]})}),
        ("`modes`", {}, {"modes": 0}),
        ("`variance_fraction`", {}, {"variance_fraction": 95}),
        ("`drift`", {}, {"drift": "none"}),
    ],
)
def test_refusals_name_the_cause_and_write_nothing(tmp_path, message, snapshots, options):
    source = write_snapshots(tmp_path / "ocpo.nc", **{"psi": random_records(12), **snapshots})
    options = {"dx": 80e3, "modes": 3, "config": CONFIG, **options}
    with pytest.raises(InputError, match=message):
        calibrate(source, output=tmp_path / "basis.nc", **options)
    assert list(tmp_path.iterdir()) == [source]


def test_only_a_basis_is_replaced_and_only_when_asked(tmp_path):
    source, path = write_snapshots(tmp_path / "ocpo.nc", random_records(12)), tmp_path / "basis.nc"
    calibrate(source, 80e3, path, modes=3, config=CONFIG)
    with pytest.raises(InputError, match="Add overwrite=True"):
        calibrate(source, 80e3, path, modes=2, config=CONFIG)
    with pytest.raises(InputError, match="not a pqglu basis"):
        calibrate(source, 80e3, source, modes=2, config=CONFIG, overwrite=True)
    calibrate(source, 80e3, path, modes=2, config=CONFIG, overwrite=True)
    assert open_basis(path).sizes["mode"] == 2


def command(tmp_path, psi, dx, ranks):
    write_snapshots(tmp_path / "ocpo.nc", psi)
    # The configuration is the coarse run's: only its layers and f0 are taken.
    (tmp_path / "run.yaml").write_text(small_config(**{"grid.dx": "80 km"}).to_yaml())
    words = f"calibrate ocpo.nc --config run.yaml --dx {dx} --modes 4 --output basis.nc".split()
    return pqglu_cli(*words, ranks=ranks, cwd=tmp_path)


@pytest.mark.parametrize(
    "psi, dx, ranks",
    [(planted(np.geomspace(0.04, 4e-11, 20), 49)[0], "80km", 3), (random_records(200), "80km", 2)],
    ids=["a spectrum that runs through the cut-off", "more records than nodes"],
)
def test_several_ranks_give_the_same_basis(tmp_path, psi, dx, ranks):
    done = command(tmp_path, psi, dx, ranks)
    assert done.returncode == 0, done.stderr
    assert (
        done.stdout.count("Wrote basis.nc") == done.stderr.count(f"{len(psi)} snapshots 100%") == 1
    )
    calibrate(tmp_path / "ocpo.nc", dx, tmp_path / "alone.nc", modes=4, config=CONFIG)
    with xr.open_dataset(tmp_path / "basis.nc") as a, xr.open_dataset(tmp_path / "alone.nc") as b:
        for name in ("eigenvalue", "psi_mode", "psi_drift", "coefficient"):
            tolerance = 1e-8 * abs(b[name].values).max()
            np.testing.assert_allclose(a[name], b[name], rtol=0, atol=tolerance)


def test_a_fault_that_one_rank_meets_ends_them_all_with_one_message(tmp_path):
    done = command(tmp_path, with_nan(), "80km", ranks=2)
    assert done.returncode == 2
    assert done.stderr.count("NaN") == 1 and "Traceback" not in done.stderr
