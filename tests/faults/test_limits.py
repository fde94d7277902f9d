"""Input past the limits is refused before it can fill the memory."""

import math
import re
import resource
from pathlib import Path

import h5py
import pytest

from pqglu.config.resources import memory_per_rank
from pqglu.io.memory import group_limits, machine_memory
from tests.faults.checks import RUN, limited, refuses, settings
from tests.simulation.runs import make_basis
from tests.support import small_config

DOUBLING = "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(30))
CONFIGURATIONS = {
    "at most 1 MB": "#\n" * 500_001,
    "1 MB, with the files that it extends": "extends: half.yaml\n" + "#\n" * 260_000,
    "at most 32 deep": "grid: " + "[" * 990_000,
    "counting each alias in full": "a0: &a0 1\n" + DOUBLING,
    "more than 2000 values": "- 1\n" * 240_000,
    "at most 4096 characters": "wind: {file: " + "a/" * 490_000 + "}",
    "%TAG": "".join(f"%TAG !{n}! a\n" for n in range(60_000)) + "---\n",
}


def refuses_in_little_memory(pqglu, words, *messages):
    refuses(pqglu, words, *messages)
    for pid in pqglu.pids:
        peak = re.search(r"VmHWM:\s*(\d+) kB", Path(f"/proc/{pid}/status").read_text())
        assert int(peak[1]) * 1024 < 300e6


@pytest.mark.parametrize("message", CONFIGURATIONS)
def test_a_configuration(pqglu, message):
    Path("half.yaml").write_text("extends: run.yaml\n" + "#\n" * 260_000)
    Path("big.yaml").write_text(CONFIGURATIONS[message])
    refuses_in_little_memory(pqglu, ["run", "big.yaml"], message)


def basin_of(size):
    """The settings for a square basin whose fields take `size` bytes."""
    config = small_config(grid={"lx": 4e7, "ly": 4e7})
    per_cell = (memory_per_rank(config) - memory_per_rank(small_config())) / 1000**2
    side = 40 * round(math.sqrt(size / per_cell))
    plain = ["closure.kind=none", "mixed_layer=", "output.snapshots=false", "physics.beta=0"]
    return settings(f"grid={{lx: {side} km, ly: {side} km}}", *plain)


def test_a_grid_whose_tiles_fit_singly_but_not_together(pqglu):
    words = [*RUN, *basin_of(1.5 * machine_memory())]
    refuses_in_little_memory(pqglu, words, "grid.dx", "this machine has")


def test_a_grid_beyond_a_ulimit(pqglu):
    with limited(pqglu, resource.RLIMIT_DATA, 10**9):
        refuses_in_little_memory(pqglu, [*RUN, *basin_of(2e9)], "`ulimit` allows 1 GB")


def declare(file, name, *shape):
    """A variable of any size that takes no room, since none of its chunks is written."""
    if name in file:
        del file[name]
    return file.create_dataset(name, shape, "f8", chunks=tuple(min(n, 50) for n in shape))


def long_axis(file):
    (x := declare(file, "x", 5 * 10**8)).make_scale("x")
    for name in ("taux", "tauy"):
        declare(file, name, 21, len(x)).dims[1].attach_scale(x)


def many_times(file):
    declare(file, "psi", 3, 21, 17)
    declare(file, "time", 5 * 10**8)


def many_modes(count):
    def change(file):
        modes = declare(file, "psi_mode", count, 3, 21, 17)
        for axis, name in enumerate(("layer", "y", "x"), 1):
            modes.dims[axis].attach_scale(file[name])
        declare(file, "eigenvalue", count)

    return change


@pytest.mark.parametrize(
    "key, change, message",
    [
        ("wind.file", long_axis, "declares taux with shape (21, 500000000)"),
        ("initial.file", many_times, "declares time with shape (500000000,)"),
        ("initial.file", lambda file: declare(file, "psi", 3, 1_000_001, 800_001), "beyond"),
        ("closure.basis", many_modes(5 * 10**8), "declares psi_mode"),
        ("closure.basis", many_modes(2 * 10**6), "has 2,000,000 modes, which need about"),
    ],
    ids=["axis", "time", "state to regrid", "axis of modes", "modes"],
)
def test_a_data_files_declared_size(pqglu, key, change, message):
    if key == "closure.basis":
        make_basis(Path("big.nc"))
    with h5py.File("big.nc", "a") as file:
        change(file)
    given = settings(f"{key}=big.nc", *["initial.regrid=true"] * (key == "initial.file"))
    with limited(pqglu, resource.RLIMIT_DATA, 20 * 10**9):  # the same on a larger machine
        refuses_in_little_memory(pqglu, [*RUN, *given], message)


@pytest.mark.parametrize(
    "line, folder, name, none",
    [
        ("0::/job/task", ".", "memory.max", "max"),
        ("4:memory:/job/task", "memory", "memory.limit_in_bytes", "9223372036854771712"),
    ],
    ids=["cgroup 2", "cgroup 1"],
)
def test_a_batch_jobs_limit_may_be_set_above_its_own_group(line, folder, name, none):
    Path("membership").write_text(f"3:cpu:/other\n{line}\n")
    for group, limit in ("job", "4000000000"), ("job/task", none), ("other", "1"):
        Path(folder, group).mkdir(parents=True)
        Path(folder, group, name).write_text(f"{limit}\n")
    assert min(group_limits(Path("membership"), Path())) == 4e9
