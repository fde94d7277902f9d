"""What the benchmark reports must add up. How fast the machine is, is no test's business."""

import json

import numpy as np
import pytest

from pqglu.benchmark.cases import build_case
from pqglu.benchmark.phases import list_phases, stopwatches
from pqglu.cli import main
from pqglu.parallel.communicator import Communicator
from tests.support import pqglu_cli


def test_json_on_tiles_split_along_x():
    options = "--seconds", "0.2", "--set", "parallel.tiles=[1, 2]", "--json"
    done = pqglu_cli("bench", "eofp120-sst", *options, ranks=2)
    assert done.returncode == 0, done.stderr
    result = json.loads(done.stdout)
    step = result["seconds_per_step"]
    assert result["tiles"] == [1, 2]
    assert result["years_per_day"] == pytest.approx(86400 / step * 1800 / (365 * 86400))
    assert result["yardsticks_per_step"] == pytest.approx(step / result["yardstick_seconds"])
    assert 50e6 < result["peak_memory_bytes"] < 1e9
    phases = {phase["name"]: phase for phase in result["phases"]}
    assert {"noise", "projection", "mixed layer", "regrouping", "halo exchange"} <= set(phases)
    assert all(phase["seconds"] > 0 for phase in phases.values())
    moved = 3 * 8 * (3 * 41 * 33) / 2  # ψ⁻ and its change in, and ψ out, on each of two ranks
    floor = moved / result["bandwidth_bytes_per_second"]
    assert phases["update"]["floor_seconds"] == pytest.approx(floor)
    assert phases["update"]["times_floor"] == pytest.approx(phases["update"]["seconds"] / floor)


def test_the_table_for_a_users_file(shared, capsys):
    assert main(["bench", str(shared / "cases/eof120.yaml"), "--seconds", "1"]) == 0
    table = capsys.readouterr().out
    assert all(word in table for word in ("32 x 40", "years a day", "yardstick", "tendency"))


def test_stopwatches_leave_the_result_and_the_model_alone():
    timed, plain = (build_case("eofp120", [], Communicator.alone()) for _ in range(2))
    with stopwatches(list_phases(timed)) as seconds:
        timed.step(3)
    spent = dict(seconds)
    timed.step(3)
    plain.step(6)
    assert seconds == spent
    assert np.array_equal(timed.get("psi"), plain.get("psi"))


@pytest.mark.parametrize(
    ("words", "named"),
    [
        (["eofp41"], "eofp40"),
        (["det120", "--seconds", "nan"], "--seconds"),
        (["det120", "--seconds", "1e308"], "--seconds"),
        (["det120", "--seconds", "5e-324"], "--seconds"),
        (["det120", "--output", "a.png"], "Add --scaling"),
        (["--scaling", "--output", "a.txt"], ".png"),
        (["--scaling", "--set", "parallel.tiles=[2, 2]"], "needs 4 ranks"),
    ],
)
def test_bad_input(words, named, capsys):
    assert main(["bench", *words]) == 2
    assert named in capsys.readouterr().err
