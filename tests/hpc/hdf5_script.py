"""Run on four ranks by test_parallel_hdf5.py: the same files by both routes, and how they went."""

import json
import sys
from collections import defaultdict
from contextlib import contextmanager
from pathlib import Path
from unittest.mock import patch

import h5py
import numpy as np

from pqglu import Simulation
from pqglu.io import writer
from pqglu.parallel.communicator import Communicator
from tests.io import tiles_script
from tests.simulation.runs import noisy_config, run

EVERY_OUTPUT = {
    "output.snapshots": {"every": "2 steps", "variables": ["psi", "q", "u", "v", "sst"]},
    "output.statistics": {"every": "1 steps", "block": "3 steps"},
    "output.residuals": {"every": "2 steps", "dx": ["80 km"], "filter_width": "160 km"},
}
RUNS = {
    "tiles": {"parallel.tiles": [2, 2]},
    "groups": {
        "ensemble.members": 2,
        "output.snapshots.compression": 4,
        "output.snapshots.precision": "float32",
    },
}
AWKWARD_FOLDERS = "at 12:00", "long" * 50


@contextmanager
def watching_writes(drivers):
    """Note the driver through which this rank writes each kind of file."""
    put = writer.TileWriter._put

    def watched(self, *arguments):
        if self._file is not None:
            drivers[self._file.attrs["pqglu_kind"].decode()] = self._file.driver
        put(self, *arguments)

    with patch.object(writer.TileWriter, "_put", watched):
        yield


@contextmanager
def watching_reads(areas):
    """Note the most points of a plane that this rank reads at once from each field."""
    read = h5py.Dataset.__getitem__

    def watched(self, *arguments, **options):
        values = read(self, *arguments, **options)
        if self.ndim > 1:
            areas[self.name] = max(areas[self.name], int(np.prod(values.shape[-2:])))
        return values

    with patch.object(h5py.Dataset, "__getitem__", watched):
        yield


def main(root):
    def config(folder, **values):
        return noisy_config(root / folder, root / "basis.nc", 5, **values)

    report = {"together": {}, "serial": {}, "read": defaultdict(int)}
    tiles_script.main(root / "known")
    for name, values in RUNS.items():
        with watching_writes(report["together"]):
            run(config(f"together/{name}", **EVERY_OUTPUT, **values))
        with watching_writes(report["serial"]), patch.object(writer, "LONGEST_PATH", 0):
            run(config(f"serial/{name}", **EVERY_OUTPUT, **values))
    with watching_reads(report["read"]):
        Simulation(config("together/tiles", **EVERY_OUTPUT, **RUNS["tiles"]), resume=True)
    for name in AWKWARD_FOLDERS:
        run(config(name, **EVERY_OUTPUT, **RUNS["tiles"]))
    (root / f"{Communicator().rank}.json").write_text(json.dumps(report))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
