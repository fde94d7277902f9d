import os
import pty
import signal
import subprocess
import sys
import termios

import pytest

from tests.simulation.runs import contents, read
from tests.support import pqglu_cli, run_script, small_config

ENDLESS = ("--set", "time.duration=1e5 yr", "--set", "output.snapshots.every=1 yr")


@pytest.fixture
def config(tmp_path):
    path = tmp_path / "a b.yaml"
    path.write_text(small_config(**{"output.directory": tmp_path / "out"}).to_yaml())
    return path


def start(*arguments, **options):
    return subprocess.Popen([sys.executable, "-m", "pqglu", "run", *arguments], **options)


def test_two_ranks_run_and_then_refuse_once(tmp_path, config):
    done = pqglu_cli("run", config, "--output", "é #1", ranks=2, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    last = [line for line in done.stdout.splitlines() if line.startswith("step 10/10")]
    assert len(last) == 1
    assert all(word in last[0] for word in ("day 0.14", "yr/day", "left", "KE", "CFL"))
    assert read(tmp_path / "é #1/restart.nc")["step"] == 10

    before = contents(tmp_path)
    done = pqglu_cli("run", config, "--output", "é #1", ranks=2, cwd=tmp_path)
    assert done.returncode == 2
    assert done.stderr.count("already holds a run") == 1
    assert "Traceback" not in done.stderr
    assert contents(tmp_path) == before


@pytest.mark.parametrize("number, code", [(signal.SIGUSR1, 75), (signal.SIGKILL, -9)])
def test_a_run_that_is_stopped_or_killed_frees_its_folder(tmp_path, config, number, code):
    with start(config, *ENDLESS, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout.readline().startswith("step 0/")
            process.send_signal(number)
            assert process.wait(60) == code
        finally:
            process.kill()
    restart = tmp_path / "out/restart.nc"
    assert restart.exists() or number == signal.SIGKILL
    steps = 3 + (read(restart)["step"] if restart.exists() else 0)
    done = pqglu_cli("run", config, "--resume", "--set", f"time.duration={steps} steps")
    assert done.returncode == 0, done.stderr
    assert read(restart)["step"] == steps
    assert not list(restart.parent.rglob(".*"))


def test_a_blow_up_on_two_ranks_gives_exit_3(tmp_path, config):
    done = pqglu_cli("run", config, "--set", "wind.amplitude=1e3", ranks=2)
    assert done.returncode == 3
    assert done.stderr.count("blew up") == 1
    assert not (tmp_path / "out/restart.nc").exists()


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_write_that_fails_leaves_the_checkpoint_whole(tmp_path, config, ranks):
    """A limit on the size of files stands for a full disk, and is set once MPI has started."""
    script = tmp_path / "limited.py"
    script.write_text(LIMITED)
    done = run_script(script, config, ranks=ranks)
    assert done.returncode == 1
    assert done.stderr.count("Cannot write") == 1
    assert "checkpoint of step 10 is kept" in done.stderr
    assert "Traceback" not in done.stderr
    assert read(tmp_path / "out/restart.nc")["step"] == 10
    assert not list((tmp_path / "out").rglob(".*"))


LIMITED = """
import resource, sys
from mpi4py import MPI
from pqglu.cli import main

main(["run", sys.argv[1]])
resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, 200_000))
longer = ["--set", "time.duration=60 steps", "--set", "output.snapshots.every=1 steps"]
code = main(["run", sys.argv[1], "--resume", *longer])
MPI.Finalize()
sys.exit(code)
"""


def test_a_terminal_gets_a_bar(config):
    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, 100))
    with start(config, stdout=theirs, stderr=theirs) as process:
        assert process.wait(120) == 0
    shown = os.read(ours, 10_000).decode()
    os.close(ours)
    os.close(theirs)
    assert "\r100%|" in shown
    assert "yr/day" in shown
    assert "step 10/10" not in shown
