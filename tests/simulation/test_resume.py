import os
import shutil

import h5py
import numpy as np
import pytest

from pqglu import InputError, Simulation
from pqglu.io.atomic import partial_path
from pqglu.io.checkpoint import read_header
from pqglu.io.folder import RunFolder
from pqglu.io.lock import LOCK_NAME, locked
from tests.simulation.runs import (
    assert_same,
    contents,
    make_basis,
    noisy_config,
    read,
    results,
    run,
)

ACCUMULATING = {
    "output.statistics": {"every": "4 steps", "block": "24 steps"},
    "output.residuals": {"every": "9 steps", "dx": ["80 km"]},
}


@pytest.mark.parametrize(
    "values",
    [
        ACCUMULATING,
        {"time.filter": "raw"},
        {"mixed_layer": None, "closure.kind": "eof", "output.snapshots.variables": ["psi"]},
    ],
)
def test_37_steps_and_a_resume_equal_100_bit_for_bit(tmp_path, basis, values):
    run(noisy_config(tmp_path / "whole", basis, 100, **values))
    for steps in (37, 100):
        run(noisy_config(tmp_path / "parts", basis, steps, **values), resume=True)
    assert_same(tmp_path / "whole", tmp_path / "parts")
    steps = results(tmp_path / "parts")["snapshots/step"]
    assert steps.tolist() == np.ceil(np.arange(14) * 7.5).tolist()


def test_a_kill_before_any_rename_loses_nothing(tmp_path, basis, monkeypatch):
    """A copy of the folder is what a kill at that moment would leave, unfinished files and all."""
    folder, rename, copies = tmp_path / "whole", os.replace, []

    def copying(source, target):
        copies.append(shutil.copytree(folder, tmp_path / f"killed-{len(copies)}"))
        rename(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", copying)
        run(noisy_config(folder, basis, 40, **ACCUMULATING))
    assert len(copies) >= 8
    for copy in copies:
        run(noisy_config(copy, basis, 40, **ACCUMULATING), resume=True)
        assert_same(folder, copy)
        assert not list(copy.rglob(".*"))


@pytest.fixture
def folder(tmp_path, basis):
    """With checkpoints at steps 30 and 37."""
    run(noisy_config(tmp_path / "out", basis, 37))
    return tmp_path / "out"


def spoil(path):
    with h5py.File(path, "r+") as file:
        file["psi_prev"][1, 5, 5] *= 1 + 1e-15


@pytest.mark.parametrize("harm", [spoil, lambda path: os.truncate(path, 9000), os.unlink])
def test_a_damaged_checkpoint_gives_way_to_the_one_before(tmp_path, folder, basis, harm, capsys):
    harm(folder / "restart.nc")
    run(noisy_config(folder, basis, 50), resume=True)
    assert "restart.previous.nc instead" in capsys.readouterr().err
    assert read(folder / "restart.previous.nc")["step"] == 30
    run(noisy_config(tmp_path / "whole", basis, 50))
    assert_same(tmp_path / "whole", folder)


def assert_refused(folder, config, message):
    before = contents(folder)
    with pytest.raises(InputError, match=message):
        Simulation(config, resume=True)
    assert contents(folder) == before


def test_two_damaged_checkpoints_are_refused(folder, basis):
    spoil(folder / "restart.nc")
    spoil(folder / "restart.previous.nc")
    assert_refused(folder, noisy_config(folder, basis, 50), "fails for psi_prev.*No whole")


def test_a_newer_checkpoint_is_refused_and_not_passed_over(folder, basis):
    with h5py.File(folder / "restart.nc", "r+") as file:
        file.attrs["format_version"] = 2
    assert_refused(folder, noisy_config(folder, basis, 50), "format version 2")


@pytest.mark.parametrize(
    "key, value",
    [
        ("grid.dx", "80 km"),
        ("layers.thickness", [300, 800, 2900]),
        ("closure.seed", 6),
        ("closure.kind", "none"),
        ("mixed_layer", None),
        ("mixed_layer.reference_temperature", 290),
    ],
)
def test_a_change_that_makes_another_run_is_refused(folder, basis, key, value):
    values = {key: value, "output.snapshots.variables": ["psi"]}
    assert_refused(folder, noisy_config(folder, basis, 50, **values), key)


def test_a_basis_may_move_but_not_change(tmp_path, folder, basis):
    other = make_basis(tmp_path / "other.nc", seed=1)
    assert_refused(folder, noisy_config(folder, other, 50), "closure.basis: has changed")
    shutil.copy(basis, other)
    assert run(noisy_config(folder, other, 50), resume=True).model.clock.step == 50


def test_a_finished_run_is_left_alone(folder, basis):
    before = contents(folder)
    for steps in (37, 20):
        run(noisy_config(folder, basis, steps), resume=True)
    assert contents(folder) == before


@pytest.mark.parametrize("left", [LOCK_NAME, "snapshots/.step-000000000045.nc.pqglu-7.partial"])
def test_a_finished_run_loses_what_a_kill_left_behind(folder, basis, left):
    before = contents(folder)
    (folder / left).touch()
    run(noisy_config(folder, basis, 37), resume=True)
    assert contents(folder) == before and not list(folder.rglob(".*"))


def test_an_extension_that_was_killed_and_given_up_leaves_no_records(tmp_path, folder, basis):
    longer = shutil.copytree(folder, tmp_path / "longer")
    run(noisy_config(longer, basis, 58), resume=True)
    before = contents(folder)
    shutil.copytree(longer / "snapshots", folder / "snapshots", dirs_exist_ok=True)
    assert contents(folder) != before
    run(noisy_config(folder, basis, 37), resume=True)
    assert contents(folder) == before


def test_tidying_spares_a_run_that_is_live_or_has_gone_on(folder, basis):
    own = RunFolder(folder)
    stamp = own.stamp()
    with locked(folder):
        partial_path(own.checkpoint).touch()
        own.tidy(37, stamp)
        assert len(list(folder.glob(".*"))) == 2
    run(noisy_config(folder, basis, 58), resume=True)
    before = contents(folder)
    own.tidy(37, stamp)
    assert contents(folder) == before


@pytest.mark.parametrize("steps", [37, 40])
def test_a_resume_spares_a_movie_in_the_making(folder, basis, steps):
    movie = partial_path(folder / "vorticity.gif")
    movie.touch()
    run(noisy_config(folder, basis, steps), resume=True)
    assert movie.exists()


def test_another_dt_keeps_the_schedule_and_is_recorded(folder, basis):
    old = read(folder / "restart.nc")
    config = noisy_config(folder, basis, 0, **{"time.dt": 600, "time.duration": "20 h"})
    simulation = Simulation(config, resume=True, quiet=True)
    halfway = (old["psi"] + old["psi_prev"]) / 2
    np.testing.assert_allclose(simulation.model.get("psi", earlier=True), halfway, atol=1e-10)
    simulation.run()
    new = results(folder)
    assert (new["time"], new["step"], new["tau"]) == (72000, 37 + 46, 1200)
    assert new["snapshots/time"][4:].tolist() == [36000, 45000, 54000, 63000, 72000]
    history = read_header(folder / "restart.nc").history
    assert "step 37: time.dt changed from 1200.0 to 600.0" in history


def test_a_change_is_recorded_as_a_configuration_would_give_it(folder, basis):
    run(noisy_config(folder, basis, 38, **{"output.snapshots.variables": "psi"}), resume=True)
    assert "changed from [psi, sst] to [psi]\n" in read_header(folder / "restart.nc").history
