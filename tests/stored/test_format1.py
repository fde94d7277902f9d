"""Files of format version 1 still open, resume, and mean what they meant."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray

from pqglu import open_run
from pqglu.cli import main
from pqglu.config.loader import stored_config
from pqglu.io.basis import open_basis
from tests.simulation.runs import assert_same, read


@pytest.fixture(autouse=True)
def in_a_copy(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(Path(__file__).with_name("format1"), tmp_path / "copy"))


def test_the_checkpoint_resumes_as_if_this_release_had_written_it(capsys):
    """It is in the middle of a block of statistics. Processors differ in their round-off."""
    longer = ["run", "coarse.yaml", "--set", "time.duration=80 steps"]
    assert main([*longer, "--resume"]) == main([*longer, "--output", "whole"]) == 0
    assert "resuming at step 37" in capsys.readouterr().out
    assert_same(Path("whole"), Path("coarse"), tolerance=1e-9)


def test_the_snapshots_and_statistics_open():
    data = open_run("coarse")
    assert dict(data.psi.sizes) == {"time": 3, "layer": 2, "y": 10, "x": 9}
    assert [str(time) for time in data.time.values[1:]] == [
        "0000-01-01 15:00:00",
        "0000-01-02 06:00:00",
    ]
    assert main(["diagnose", "coarse", "--json"]) == 0


def test_the_residuals_give_the_basis_again():
    assert main(["calibrate", "fine", "--dx", "80km", "--modes", "2", "--output", "again.nc"]) == 0
    stored, again = open_basis(Path("basis.nc")), open_basis(Path("again.nc"))
    xarray.testing.assert_allclose(stored, again, rtol=1e-7, atol=1e-12)
    np.testing.assert_allclose(stored.eigenvalue, read("basis.nc")["eigenvalue"])


def test_the_checkpoint_starts_another_run():
    words = ["--set", "initial.file=coarse/restart.nc", "--set", "time.duration=0"]
    assert main(["run", "coarse.yaml", *words, "--output", "next"]) == 0
    old, new = read("coarse/restart.nc"), read("next/restart.nc")
    for name in ("psi", "psi_prev", "sst", "time"):
        np.testing.assert_array_equal(new[name], old[name])


def test_a_stored_configuration_is_not_held_to_later_rules():
    with xarray.open_dataset("basis.nc") as basis:
        text = basis.configuration.replace("- 80000.0", "- 320000.0")
    assert stored_config(text).output.residuals.dx == (320e3,)
