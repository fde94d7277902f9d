"""A user's folder, as `pqglu init` makes it, with tiny runs in it."""

import os
import re
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import yaml

from pqglu.cli import main
from tests.hpc.slurm_cluster import ENDED, PATIENCE
from tests.support import ROOT, SMALL

AWKWARD = 'Jo\'s "big" $HOME `id` *%j'

SITE = """
every_job=(--partition=all '--comment=a b')
reference_job=(--ntasks=1 --time=60)
scaling_job=(--ntasks=2 --time=60)
"""
# Shared memory only, so that the ranks open no port, and start sooner.
OPEN_MPI = {
    "OMPI_MCA_pml": "ob1",
    "OMPI_MCA_btl": "self,vader",
    "OMPI_MCA_mpi_yield_when_idle": "1",
}


class Project:
    def __init__(self, cluster, parent, site=""):
        self.cluster, self.folder = cluster, parent / AWKWARD
        assert main(["init", str(self.folder)]) == 0
        self.configure(SITE + site)
        self.write("basin.yaml", **SMALL)
        self.env = cluster.env | OPEN_MPI
        self.env["PATH"] = os.pathsep.join([str(Path(sys.executable).parent), self.env["PATH"]])
        self.env["PYTHONPATH"] = str(ROOT)

    def configure(self, settings):
        with (self.folder / "slurm/site.sh").open("a") as file:
            print(settings, file=file)

    def write(self, name, **keys):
        (self.folder / name).write_text(yaml.safe_dump(keys))

    def call(self, script, *words):
        command = [f"slurm/{script}", *map(str, words)]
        return subprocess.run(
            command, cwd=self.folder, env=self.env, capture_output=True, text=True, timeout=PATIENCE
        )

    def submit(self, script, *words):
        """The ids of the jobs, in order."""
        done = self.call(script, *words)
        assert done.returncode == 0, done.stderr
        return re.findall(r"job (\d+), log", done.stdout)

    def log(self, job):
        return "".join(path.read_text() for path in self.folder.glob(f"out/logs/*-{job}.log"))

    def logs(self):
        return "\n".join(path.read_text() for path in self.folder.glob("out/logs/*.log"))

    def wait_for(self, job, text, times=1, release=False):
        def there():
            if release:
                self.cluster.release(job)
            running = {*self.cluster.states(job)} - ENDED  # a paused job is STOPPED or SIGNALING
            found = self.log(job).count(text) >= times
            assert found or running, f"job {job} ended without '{text}':\n{self.log(job)}"
            return found

        self.cluster.wait(there, f"'{text}' from job {job}")

    def expect(self, job, *states):
        found = self.cluster.outcome(job)
        assert found == list(states), f"job {job} is {found}:\n{self.logs()}"


def assert_same_run(folder, unbroken):
    """Bit for bit: all of the last checkpoint, and the snapshots however they are split."""
    ours, theirs = _numbers(folder), _numbers(unbroken)
    assert ours.keys() == theirs.keys() and np.any(ours["psi"])
    for name in ours:
        assert ours[name].tobytes() == theirs[name].tobytes(), name


def _numbers(folder):
    with h5py.File(folder / "restart.nc") as file:
        numbers = {name: file[name][...] for name in file}
    for name in ("psi", "step"):
        parts = []
        for path in sorted(folder.glob("snapshots/*.nc")):
            with h5py.File(path) as file:
                parts.append(file[name][...])
        numbers[f"snapshots of {name}"] = np.concatenate(parts)
    return numbers
