"""What a run refuses: exit code 2, one message, and not a byte changed."""

import os
import shutil
import signal
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray

from pqglu.io.checkpoint import read_header
from tests.faults.checks import OUT, RUN, copy_of_a_run, fails, refuses, settings, steps, succeeds
from tests.io.test_wind import holed, wind
from tests.simulation.runs import contents, make_basis, read
from tests.support import pqglu_cli


@pytest.mark.parametrize("live, second", [(1, 2), (2, 1)])
def test_a_live_runs_folder_is_its_own_but_other_members_are_free(job_of, live, second):
    live, second = job_of(live), job_of(second)
    quiet = settings(
        "ensemble.members=2", "output.snapshots=false", "output.checkpoint.every=1e4yr"
    )
    live.start(*RUN, *quiet, *steps(10**9), "--member", 0)
    live.wait_for("step 0/")
    try:
        for words in ["--member", 0], ["--member", 0, "--resume"], ["--overwrite"]:
            refuses(second, [*RUN, *quiet, *words], "member-000 is in use by another run")
        succeeds(second(*RUN, *quiet, "--member", 1, "--overwrite"))
    finally:
        os.kill(live.pids[0], signal.SIGUSR1)
    assert live.finish().code == 75


def test_overwrite_spares_the_input_and_all_that_is_the_users(pqglu, basis):
    succeeds(pqglu(*RUN, *settings("output.residuals.dx=80km")))
    refuses(pqglu, RUN, "already holds a run")
    shutil.copy(basis, OUT / "basis.nc")
    for setting in ("initial.file=out/restart.nc", "closure.basis=out/basis.nc"):
        refuses(pqglu, [*RUN, *settings(setting), "--overwrite"], "--overwrite would clear")
    shutil.copytree(OUT / "residuals/80km", OUT / "residuals/80km.old")
    shutil.copytree(OUT / "snapshots", OUT / "snapshots/backup")
    (OUT / "snapshots/notes.txt").write_text("mine")
    before = contents(OUT)
    succeeds(pqglu(*RUN, *steps(3), "--overwrite"))
    after = contents(OUT)
    assert {str(path) for path in before if after.get(path) != before[path]} == {
        "out/restart.nc",
        "out/restart.previous.nc",
        "out/residuals/80km",
        "out/residuals/80km/step-000000000000.nc",
        "out/snapshots/step-000000000000.nc",
        "out/snapshots/step-000000000038.nc",
    }


def test_a_strangers_restart_file_is_not_replaced(pqglu):
    OUT.mkdir()
    (OUT / "restart.nc").write_text("another model's")
    refuses(pqglu, [*RUN, "--overwrite"], "not written by pqglu")


def test_a_resume_refuses_another_run_and_records_other_changes(pqglu):
    copy_of_a_run(pqglu)
    make_basis(Path("other.nc"), seed=1)
    resume = (*RUN, *steps(50), "--resume")
    changes = ["grid.dx=80km", "layers.density=1025", "closure.seed=6", "closure.basis=other.nc"]
    keys = [f"--set {change.partition('=')[0]}:" for change in changes]
    refuses(pqglu, [*resume, *settings(*changes)], *keys)
    line = "physics.a2 changed from 0.0 to 10.0"
    assert line in succeeds(pqglu(*resume, *settings("physics.a2=10"))).out
    assert f"step 40: {line}\n" in read_header(OUT / "restart.nc").history


def test_a_resume_records_a_wind_file_that_was_rewritten(pqglu):
    for count, scale in (1, 1), (2, 1), (3, 0.5):
        wind(scale).to_netcdf("w.nc")
        succeeds(pqglu(*RUN, *settings("wind.file=w.nc"), *steps(count), "--resume"))
    history = read_header(OUT / "restart.nc").history.splitlines()
    rewritten = [line for line in history if "wind" in line]
    assert rewritten == ["step 2: the content of wind.file changed"]


def test_a_resume_without_its_checkpoints_does_not_wipe_the_output(pqglu):
    copy_of_a_run(pqglu)
    for path in OUT.glob("restart*"):
        path.unlink()
    refuses(pqglu, [*RUN, "--resume"], "restart.nc is missing", "had passed step 38")
    (OUT / "snapshots/step-000000000038.nc").unlink()  # as after a kill in the first checkpoint
    succeeds(pqglu(*RUN, *settings("output.checkpoint.every=1 steps"), *steps(2), "--resume"))
    assert read(OUT / "restart.nc")["step"] == 2


def test_tiles_that_do_not_match_the_ranks(pqglu):
    refuses(pqglu, [*RUN, *settings("parallel.tiles=[3, 1]")], "needs 3 ranks")


def test_more_ranks_than_the_grid_can_take():
    """8 x 8 cells take up to 3 x 3 tiles, and five is no such product."""
    done = pqglu_cli(*RUN, *settings("grid={lx: 320 km, ly: 320 km}"), ranks=5)
    assert (done.returncode, done.stderr.count("5 ranks do not fit")) == (2, 1)
    assert "Use 4 ranks" in done.stderr and not OUT.exists()


def cut(path):
    wind().to_netcdf(path)
    os.truncate(path, path.stat().st_size // 2)


BAD_WINDS = {
    "truncated or damaged": cut,
    "not a netCDF file": lambda path: path.write_text("taux,tauy\n"),
    "not a wind file: it is a pqglu basis": make_basis,
    "another grid": lambda path: wind().thin(2).to_netcdf(path),
    "units of 'm/s'": lambda path: wind(units="m/s").to_netcdf(path),
    "NaN": lambda path: holed(np.nan).isel(y=slice(None, None, -1)).to_netcdf(path),
    "fill values": lambda path: holed(np.nan, _FillValue=-999.0).to_netcdf(path),
}


@pytest.mark.parametrize("message", BAD_WINDS)
def test_a_bad_file_is_refused_before_overwrite_clears_anything(pqglu, message):
    copy_of_a_run(pqglu)
    BAD_WINDS[message](Path("w.nc"))
    refuses(pqglu, [*RUN, *settings("wind.file=w.nc"), "--overwrite"], "w.nc", message)


def test_all_bad_files_are_told_at_once(pqglu):
    psi = np.zeros((3, 21, 17))
    psi[2, -2, 4] = np.nan  # which only the last rank reads
    xarray.Dataset({"psi": (("layer", "y", "x"), psi)}).to_netcdf("state.nc")
    with h5py.File(make_basis(Path("new.nc")), "r+") as file:
        file.attrs["format_version"] = 2
    files = settings("initial.file=state.nc", "wind.file=absent.nc", "closure.basis=new.nc")
    refuses(pqglu, [*RUN, *files], "3 input files", "NaN", "No such file", "format version 2")


def test_all_mistakes_in_a_configuration_are_told_once_with_their_lines(pqglu):
    Path("bad.yaml").write_text(
        "extends: run.yaml\n"
        "physics:\n"
        "  slipp: 1\n"
        "  a2: .nan\n"
        "  beta: -1\n"
        "wind: {amplitude: 1e-5, amplitude: 2e-5}\n"
        "time: {dt: 20 km}\n"
        "output: {residuals: {dx: 160 km}}\n"
    )
    refuses(
        pqglu,
        ["run", "bad.yaml"],
        "bad.yaml:3: physics.slipp: unknown key. Did you mean physics.slip?",
        "bad.yaml:4: physics.a2: must be finite",
        "bad.yaml:5: physics.beta: must be 0 or more",
        "bad.yaml:6: wind.amplitude: is given twice",
        "bad.yaml:7: time.dt: the unit 'km'",
        "bad.yaml:8: output.residuals.dx: 160 km leaves 4 cells along a side",
    )


@pytest.mark.parametrize(
    "text, message",
    [
        ("extends: bad.yaml", "bad.yaml:1: extends: the files extend each other in a cycle"),
        ("extends: run.yaml\nphysics:\n\tslip: 1", "bad.yaml:3: YAML does not allow a tab"),
        (
            "extends: run.yaml\nphysics: {slip: 0,2}",
            "bad.yaml:2: physics.slip: '0,2' has a decimal",
        ),
        ("extends: run.yaml\ntime: {dt: 2 d}", "172800 s is unstable: the limit for viscosity"),
    ],
    ids=["cycle", "tab", "comma", "unstable"],
)
def test_a_mistake_is_named(pqglu, text, message):
    Path("bad.yaml").write_text(text)
    refuses(pqglu, ["run", "bad.yaml"], message)


def test_a_doubtful_step_is_warned_of_once_and_taken(pqglu):
    done = pqglu(*RUN, *settings("time.dt=12 h", "output.snapshots.every=1 d"), *steps(1))
    fails(done, 0, "warning", "may be unstable for the fastest Rossby mode")
