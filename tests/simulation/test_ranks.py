import sys
from pathlib import Path

import pytest

from tests.simulation.runs import assert_same, noisy_config, read, run
from tests.support import ROOT, _finish, launcher, run_script


@pytest.fixture(scope="module")
def root(tmp_path_factory, basis):
    root = tmp_path_factory.mktemp("ranks")
    run(noisy_config(root / "from-one", basis, 5))
    run(noisy_config(root / "serial", basis, 12, ensemble={"members": 4}))
    done = run_script(Path(__file__).with_name("ranks_script.py"), root, basis, ranks=3)
    assert done.returncode == 0, done.stderr
    return root


def steps(folder):
    return [read(path)["step"] for path in sorted(folder.glob("*/restart.nc"))]


def test_a_signal_to_one_rank_stops_all_and_the_resume_is_exact(root):
    assert read(root / "parts/restart.previous.nc")["step"] == 7
    assert_same(root / "whole", root / "parts")


def test_a_checkpoint_resumes_on_another_number_of_ranks(root):
    assert_same(root / "serial/member-000", root / "from-one", tolerance=1e-9)


def test_members_in_uneven_groups_equal_members_run_apart(root):
    for name in ("member-000", "member-001"):
        assert_same(root / "apart" / name, root / "uneven" / name)
        assert_same(root / "serial" / name, root / "uneven" / name, tolerance=1e-9)


def test_members_that_take_turns_equal_those_of_one_rank(root):
    for member in range(4):
        assert_same(root / f"serial/member-00{member}", root / f"turns/member-00{member}")


def test_a_signal_to_one_rank_stops_every_group(root):
    assert len(steps(root / "endless")) == 3  # the fourth member has not had its turn
    assert steps(root / "endless")[2] == 7
    assert max(steps(root / "endless")) < 10**7
    assert steps(root / "waiting")[0] == 1000 > steps(root / "waiting")[1]


FAILING = """
import sys, pqglu
from mpi4py import MPI
from tests.support import small_config

def fail(model):
    if MPI.COMM_WORLD.rank == 1:
        raise pqglu.InputError("on one rank only")

config = small_config(**{"output.directory": sys.argv[1]})
if sys.argv[2] == "callback":
    simulation = pqglu.Simulation(config)
    simulation.add_callback(fail, start="3 steps")
    try:
        simulation.run()
    except Exception:
        MPI.COMM_WORLD.Recv(bytearray(1))
else:
    model = pqglu.build_model(config)
    fail(model)
    model.step()
"""


@pytest.mark.parametrize("where", ["callback", "script"])
def test_an_error_on_one_rank_ends_them_all(tmp_path, where):
    """Started with plain `python`, since `python -m mpi4py` would end them by itself."""
    command = [*launcher(2), sys.executable, "-c", FAILING, tmp_path, where]
    done = _finish(command, 60, ROOT, {})
    assert done.returncode != 0
    assert "on one rank only" in done.stderr
