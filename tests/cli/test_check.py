"""`pqglu check`."""

import pytest

from pqglu.cli import main
from pqglu.config import load_config
from pqglu.config.resources import disk_use
from tests.support import ROOT, pqglu_cli

DET = str(ROOT / "run/det120.yaml")


def test_the_reference_on_64_ranks(capsys):
    assert main(["check", str(ROOT / "run/ref5km.yaml"), "--ranks", "64"]) == 0
    out, err = capsys.readouterr()
    for fact in ("768 x 960", "39.296 km", "22.331 km", "5,256,000 steps", "residuals 1.4 GB"):
        assert fact in out
    assert "prime" not in out and "faster" not in out and err == ""


def test_a_prime_number_of_ranks_gets_advice(capsys):
    assert main(["check", str(ROOT / "run/ref5km.yaml"), "--ranks", "61"]) == 0
    assert "60 ranks should be faster" in capsys.readouterr().out


def test_a_prime_size_and_a_doubtful_step_get_advice(capsys):
    assert main(["check", DET, "--set", "grid.lx=3720km", "--set", "time.dt=3h"]) == 0
    out, err = capsys.readouterr()
    assert "nx = 32 (lx: 3840 km)" in out
    assert "warning: --set time.dt: 10800 s may be unstable" in err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--ranks", "0"], "1 or more"),
        (["--ranks", "1000"], "1000 ranks do not fit"),
        (["--ranks", "3", "--set", "parallel.tiles=[2, 2]"], "--set parallel.tiles: [2, 2] needs"),
        (["--set", "grid.dx=5", "--set", "physics.a4=0"], "but this machine has"),
        (["--set", "initial.file=absent.nc"], "--set initial.file"),
    ],
)
def test_refusals(words, message, capsys):
    assert main(["check", DET, *words]) == 2
    out, err = capsys.readouterr()
    assert message in err and out == ""


def test_input_files_are_read(shared, capsys):
    case = str(shared / "cases/eofp120.yaml")
    assert main(["check", case]) == 0
    assert "eof-p, 50 modes" in capsys.readouterr().out
    assert main(["check", case, "--set", f"initial.file={shared}/data/lastday80.nc"]) == 2
    assert "regrid" in capsys.readouterr().err


def test_the_disk_estimate_is_near_what_a_run_writes(tmp_path):
    config = ROOT / "run/det40.yaml"
    values = ["time.duration=20 steps", "output.snapshots={every: 2 steps, variables: [psi, q]}"]
    done = pqglu_cli("run", config, "--output", tmp_path, *(f"--set={each}" for each in values))
    assert done.returncode == 0, done.stderr
    written = sum(file.stat().st_size for file in tmp_path.glob("snapshots/*.nc"))
    assert disk_use(load_config(config, values))["snapshots"] == pytest.approx(written, rel=0.1)


def test_it_says_when_the_noises_strength_follows_the_time_step(capsys):
    words = ["check", str(ROOT / "run/eof120.yaml"), "--set", "time.dt=900"]
    assert main(words) == 0 and "closure.tau is time.dt, 900 s" in capsys.readouterr().out
    assert main([*words, "--set", "closure.tau=1800"]) == 0
    assert "closure.tau" not in capsys.readouterr().out
