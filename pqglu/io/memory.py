"""The memory at hand, which a batch job or a container may hold far below the machine's."""

import os
import resource
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path, PurePosixPath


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
