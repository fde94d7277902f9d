import os
import pty
import select
import signal
import subprocess
import sys
import termios

import pytest

from tests.simulation.runs import contents, read
from tests.support import _FEW_CORES, launcher, pqglu_cli, small_config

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


def test_the_launcher_passes_on_a_stop_and_its_exit_code(tmp_path, config):
    command = [*launcher(2), sys.executable, "-m", "pqglu", "run", config, *ENDLESS]
    options = {"stdout": subprocess.PIPE, "text": True, "env": os.environ | _FEW_CORES}
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, **options) as process:
        try:
            assert select.select([process.stdout], [], [], 120)[0]
            assert process.stdout.readline().startswith("step 0/")
            process.send_signal(signal.SIGUSR1)
            assert process.wait(60) == 75
        finally:
            process.terminate()
    assert read(tmp_path / "out/restart.nc")["step"] > 0
    assert not list((tmp_path / "out").rglob(".*"))


def test_a_blow_up_on_two_ranks_gives_exit_3(tmp_path, config):
    done = pqglu_cli("run", config, "--set", "wind.amplitude=1e3", ranks=2)
    assert done.returncode == 3
    assert done.stderr.count("blew up") == 1
    assert not (tmp_path / "out/restart.nc").exists()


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
