"""Runs on three ranks, whose folders test_ranks.py then compares."""

import signal
import sys
import time
from pathlib import Path

from mpi4py import MPI

from pqglu import Simulation
from tests.simulation.runs import noisy_config, run

root, basis = map(Path, sys.argv[1:])
rank = MPI.COMM_WORLD.Get_rank()


def stopped(config, action):
    simulation = Simulation(config, quiet=True)
    simulation.add_callback(action)
    assert not simulation.run()


def signal_last_rank(model):
    if rank == 2 and model.clock.step == 6:
        signal.raise_signal(signal.SIGUSR1)


def signal_a_waiting_rank(model):
    """Member 0 has ended, in effect, and its rank gets the signal while member 1 goes on."""
    if rank == 0 and model.clock.step == model.config.time.duration.steps:
        signal.signal(signal.SIGALRM, lambda *_: signal.raise_signal(signal.SIGUSR1))
        signal.setitimer(signal.ITIMER_REAL, 0.3)
    if rank > 0:
        time.sleep(0.02)


run(noisy_config(root / "whole", basis, 12))
stopped(noisy_config(root / "parts", basis, 12), signal_last_rank)
run(noisy_config(root / "parts", basis, 12), resume=True)
run(noisy_config(root / "from-one", basis, 12), resume=True)

run(noisy_config(root / "uneven", basis, 12, ensemble={"members": 2}))
pair = MPI.COMM_WORLD.Split(rank > 0)
run(
    noisy_config(root / "apart", basis, 12, ensemble={"members": 2}),
    comm=pair,
    member=int(rank > 0),
)
run(noisy_config(root / "turns", basis, 12, ensemble={"members": 4}))

quiet_output = {"output.snapshots": None, "output.checkpoint.every": "100 yr"}
endless = noisy_config(root / "endless", basis, 10**7, ensemble={"members": 4}, **quiet_output)
stopped(endless, signal_last_rank)
waiting = noisy_config(root / "waiting", basis, 1000, ensemble={"members": 2}, **quiet_output)
stopped(waiting, signal_a_waiting_rank)
