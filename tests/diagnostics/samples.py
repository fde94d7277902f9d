"""Records with known statistics, and short real runs."""

import json

import numpy as np
import xarray as xr

from pqglu.cli import main
from pqglu.keys.quantities import DAY
from pqglu.simulation.simulation import Simulation
from tests.support import small_config

ONE_LAYER = {"layers.thickness": [4000], "layers.reduced_gravity": []}
# 4 samples to a block, and checkpoints that fall inside blocks.
STATISTICS = {
    "time.duration": "60 steps",
    "output.snapshots": {"every": "3 steps"},
    "output.statistics": {"every": "3 steps", "block": "12 steps"},
    "output.checkpoint.every": "17 steps",
}


def gyre(config, m=1, n=2):
    """A sine mode of the basin, exactly zero on the walls."""
    grid = config.make_grid()
    mode = np.outer(np.sin(n * np.pi * grid.y() / grid.ly), np.sin(m * np.pi * grid.x() / grid.lx))
    mode[[0, -1]] = mode[:, [0, -1]] = 0
    return mode


def random_records(config, count, seed=0):
    """ψ (time, layer, y, x) that is constant along the walls at each time."""
    random = np.random.default_rng(seed)
    psi = np.zeros((count, config.make_layers().count, *config.make_grid().shape()))
    psi[..., 1:-1, 1:-1] = random.normal(0, 1e3, psi[..., 1:-1, 1:-1].shape)
    return psi + 2e4 * gyre(config) + random.normal(0, 50, (*psi.shape[:2], 1, 1))


def dataset(psi, config, name="synthetic", every=73 * DAY):
    """Records as `open_run` would give them, by default five to a year."""
    dimensions = ("member", "time", "layer", "y", "x")[-psi.ndim :]
    time = np.arange(psi.shape[-4]) * float(every)
    attributes = {"configuration": config.to_yaml(), "name": name}
    return xr.Dataset({"psi": (dimensions, psi)}, {"time": time}, attributes)


def write_qgcm(path, psi, config):
    """As Q-GCM's ocpo.nc, from year 90, with single-precision times 73 days apart."""
    grid = config.make_grid()
    coordinates = {
        "time": ("time", np.float32(90 + 0.2 * np.arange(len(psi))), {"units": "years"}),
        "yp": ("yp", grid.y() / 1e3, {"units": "km"}),
        "xp": ("xp", grid.x() / 1e3, {"units": "km"}),
    }
    pressure = ("time", "z", "yp", "xp"), config.physics.f0 * psi
    xr.Dataset({"p": pressure}, coordinates).to_netcdf(path, format="NETCDF3_CLASSIC")
    return path


def run(folder, resume=False, **values):
    config = small_config(**(STATISTICS | {"output.directory": str(folder)} | values))
    Simulation(config, resume=resume, quiet=True).run()
    return folder


def command(capsys, *words):
    """The exit code, standard output and standard error of `pqglu WORDS`, in this process."""
    code = main([str(word) for word in words])
    return code, *capsys.readouterr()


def strict_json(text):
    def refuse(constant):
        raise ValueError(f"{constant} is not JSON")

    return json.loads(text, parse_constant=refuse)


def assert_same_statistics(ours, theirs, tolerance):
    assert set(ours.variables) == set(theirs.variables)
    for name, values in theirs.data_vars.items():
        largest = np.nanmax(np.abs(values.values), initial=0)
        np.testing.assert_allclose(ours[name], values, 0, tolerance * largest, err_msg=name)
    np.testing.assert_array_equal(ours["time"], theirs["time"])
