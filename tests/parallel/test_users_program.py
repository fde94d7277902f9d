"""What a user's own MPI program keeps: its messages, its communicators and its ways to exit."""

import sys

import pytest

from tests.support import ROOT, SMALL, _finish, launcher

START = """
import sys, time, pqglu
from pathlib import Path
from mpi4py import MPI
from pqglu.parallel import departure
from pqglu.parallel.private import private_communicator

departure.PATIENCE = 0.2
world, folder = MPI.COMM_WORLD, Path(sys.argv[1])
"""
# A model's imports take seconds, so most programs here make only its communicator.
CONFIG = f"""
config = pqglu.parse_config({SMALL}).with_values({{"output.directory": folder / "run"}})
"""


def on_two_ranks(program, folder, python=()):
    """With plain `python`, since `python -m mpi4py` would end the job by itself."""
    command = [sys.executable, *python, "-c", START + program, folder]
    return _finish([*launcher(2), *command], 120, ROOT, {})


@pytest.mark.parametrize(
    ("leaving", "waiting", "code", "python"),
    [
        ("sys.exit()", "mpi.sum(1)", 1, ()),
        ("raise SystemExit('no data')", "mpi.on_root(int)", 1, ()),
        ("sys.exit(7)", "world.Barrier()", 7, ()),
        ("raise SystemExit(7)", "world.Barrier()", 7, ("-m", "mpi4py")),
    ],
)
def test_an_exit_on_one_rank_ends_those_that_wait_for_it(leaving, waiting, code, python, tmp_path):
    program = f"mpi = private_communicator(None)\nif world.rank == 0: {leaving}\n{waiting}"
    done = on_two_ranks(program, tmp_path, python)
    assert done.returncode == code, done.stderr
    assert "rank 0 has exited" in done.stderr and "Traceback" not in done.stderr


def test_an_exit_during_a_run_keeps_its_code(tmp_path):
    program = """
from pqglu.parallel.abort import ending_all_on_error
with ending_all_on_error(private_communicator(None)):
    sys.exit(7) if world.rank else world.Barrier()
"""
    done = on_two_ranks(program, tmp_path)
    assert done.returncode == 7 and "Traceback" not in done.stderr


def test_a_rank_may_finish_its_work_after_the_others_have_exited(tmp_path):
    program = """
private_communicator(None)
if world.rank == 0:
    time.sleep(2)
    (folder / "result").touch()
sys.exit(3)
"""
    done = on_two_ranks(program, tmp_path)
    assert done.returncode == 3 and (tmp_path / "result").exists()
    assert "has exited" not in done.stderr


def test_a_rank_may_go_on_alone_and_end_mpi_itself(tmp_path):
    program = """
both = world.Dup()
private_communicator(both)
try:
    sys.exit(1)
except SystemExit as stop:
    assert stop.code == 1
if world.rank:
    sys.exit()
for _ in range(20):
    world.Iprobe()
    time.sleep(0.1)
both.Free()
MPI.Finalize()
"""
    done = on_two_ranks(program, tmp_path)
    assert (done.returncode, done.stderr) == (0, "")


def test_a_model_leaves_the_users_messages_alone_and_ends_with_a_rank_that_exits(tmp_path):
    program = """
anything = world.irecv() if world.rank else None
sent = world.isend("to the first", 0, tag=7001) if world.rank else None
model = pqglu.build_model(config)
model.step(2)
assert pqglu.Simulation(config, quiet=True).run()
if world.rank:
    sent.wait()
    assert anything.wait() == "to the second"
else:
    assert world.recv() == "to the first"
    world.send("to the second", 1)
    sys.exit(7)
model.step()
"""
    done = on_two_ranks(CONFIG + program, tmp_path)
    assert done.returncode == 7 and "rank 0 has exited" in done.stderr
    assert "Traceback" not in done.stderr


def test_communicators_do_not_run_out(tmp_path):
    """MPICH has 2,048, and the program takes most of them first."""
    program = """
from pqglu.parallel.abort import FailureVote
hoard = [MPI.COMM_SELF.Dup() for _ in range(2025)]
kept = [FailureVote(private_communicator(world)) for _ in range(30)]
for _ in range(30):
    own = world.Dup()
    FailureVote(private_communicator(own))
    own.Free()
for comm in hoard:
    comm.Free()
"""
    done = on_two_ranks(program, tmp_path)
    assert (done.returncode, done.stderr) == (0, "")


def test_reading_a_configuration_does_not_start_mpi():
    program = "import sys, pqglu; pqglu.load_config('run/eofp120.yaml'); print(*sys.modules)"
    loaded = _finish([sys.executable, "-c", program], 120, ROOT, {}).stdout.split()
    assert "pqglu.config" in loaded and "mpi4py.MPI" not in loaded
