"""The ranks' side of `jobs.Job`: each waits for a command line, and hands it to `pqglu`."""

import gc
import importlib
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import mpi4py

from pqglu.cli import main
from pqglu.cli.launcher import launched_rank

FILE_EVENTS = ("open", "os.rename", "os.link", "os.remove", "os.mkdir", "os.rmdir")


def arm(folder, operation, delay=0, victim=None, events=FILE_EVENTS):
    """SIGKILL comes `delay` seconds after this process begins so many operations in `folder`."""
    victim = victim or os.getpid()
    killer = subprocess.Popen(
        ["sh", "-c", f"read go && sleep {delay:f} && kill -9 {victim}"], stdin=subprocess.PIPE
    )
    count = 0

    def hook(event, arguments):
        nonlocal count
        if event in events and str(arguments[0]).startswith(folder):
            count += 1
            if count == operation and delay:
                os.write(killer.stdin.fileno(), b"\n")
            elif count == operation:
                os.kill(victim, signal.SIGKILL)

    sys.addaudithook(hook)


def carry_out(order):
    os.chdir(order["cwd"])
    for descriptor, name in enumerate(order["streams"], 1):
        opened = os.open(name, os.O_WRONLY | os.O_APPEND)
        os.dup2(opened, descriptor)
        os.close(opened)
    if order["kill"] and launched_rank() == 0:
        arm(**order["kill"])
    return main(order["words"])


def in_a_child(order):
    if child := os.fork():
        return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    os._exit(carry_out(order))


def warm_up():
    """All that a run loads, short of starting MPI, which does not survive a fork."""
    mpi4py.rc.initialize = False
    for name in ("cli.run", "simulation.simulation", "simulation.budget"):
        importlib.import_module(f"pqglu.{name}")
    for name in ("numpy.fft", "numpy.ma"):
        importlib.import_module(name)
    from pqglu.kernels.jit import KERNELS, signature
    from tests.support import small_config

    small_config().to_yaml()
    for kernel in KERNELS:
        kernel.compile(signature(kernel))
    gc.freeze()  # or each child would copy all the pages that a collection touches


pipes, forking = Path(sys.argv[1]), sys.argv[2] == "True"
if forking:
    warm_up()
rank = launched_rank()
with open(pipes / f"orders-{rank}") as orders, open(pipes / f"replies-{rank}", "w") as replies:
    print(os.getpid(), file=replies, flush=True)
    for line in orders:
        print((in_a_child if forking else carry_out)(json.loads(line)), file=replies, flush=True)
