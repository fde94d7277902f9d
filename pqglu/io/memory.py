"""The memory at hand, which a batch job or a container may hold far below the machine's."""

import os
import resource
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path, PurePosixPath

from pqglu.config import Config
from pqglu.config.resources import memory_per_machine, memory_per_rank, size_text
from pqglu.parallel.tiles import Tiling


def shortage(config: Config, tiling: Tiling, neighbours: int, mode_count: int = 0) -> str:
    """What a run needs and what there is, if it does not fit `neighbours` ranks to a machine."""
    tiles = tiling.py, tiling.px
    needed = memory_per_machine(config, tiles, neighbours, mode_count)
    if needed > machine_memory():
        whom = f"for {neighbours} ranks" if neighbours > 1 else "on each rank"
        there = size_text(machine_memory())
        return f"about {size_text(needed)} {whom}, but this machine has {there} for the job"
    needed = memory_per_rank(config, tiles, mode_count)
    if needed > process_memory():
        allowed = size_text(process_memory())
        return f"about {size_text(needed)} on each rank, but `ulimit` allows {allowed}"
    return ""


@cache
def machine_memory() -> int:
    """In bytes, for all the ranks on this machine together."""
    physical = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    return min([physical, *group_limits(Path("/proc/self/cgroup"), Path("/sys/fs/cgroup"))])


def process_memory() -> int:
    """In bytes, for this rank alone: `ulimit -v` and `ulimit -d` count too."""
    limits = (resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA))
    return min([machine_memory(), *(size for size in limits if size != resource.RLIM_INFINITY)])


def group_limits(membership: Path, mount: Path) -> Iterator[int]:
    """Those of this process's control group and of all above it, in either version of cgroups."""
    try:
        lines = membership.read_text().splitlines()
    except OSError:  # not Linux
        return
    for line in lines:
        _, controllers, name = line.split(":", 2)
        if controllers and "memory" not in controllers.split(","):
            continue
        file = "memory.limit_in_bytes" if controllers else "memory.max"
        own = PurePosixPath(name.lstrip("/"))
        for group in (own, *own.parents):
            with suppress(OSError, ValueError):  # a group with no limit has no file, or says "max"
                yield int((mount / controllers / group / file).read_text())
