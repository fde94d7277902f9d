import numpy as np
import pytest
import xarray as xr

from pqglu.errors import InputError
from pqglu.io.increments import read_increments
from tests.support import small_config

XI = np.random.default_rng(0).standard_normal((6, 4))


@pytest.fixture
def config(tmp_path):
    xr.Dataset({"xi": (("mode", "step"), XI.T)}).to_netcdf(tmp_path / "xi.nc")
    closure = {"kind": "eof", "basis": "basis.nc", "increments": tmp_path / "xi.nc"}
    return small_config(closure=closure)


def test_the_first_steps_are_read(config):
    np.testing.assert_array_equal(
        read_increments(config.closure.increments, config.where("closure.increments"), 4, 5), XI[:5]
    )


@pytest.mark.parametrize("modes, steps, message", [(4, 7, "for 6 steps"), (3, 6, "for 4 modes")])
def test_draws_that_do_not_fit(config, modes, steps, message):
    with pytest.raises(InputError, match=f"closure.increments.*{message}"):
        read_increments(config.closure.increments, config.where("closure.increments"), modes, steps)
