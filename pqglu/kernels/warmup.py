"""Compiling a run's kernels once, so that other ranks and later runs only load them."""

import fcntl
import importlib
import pkgutil
from collections.abc import Callable, Iterable
from contextlib import suppress

from pqglu import kernels
from pqglu.kernels.jit import KERNELS, cache_folder, cached_name, signature


def compile_kernels(announce: Callable[[str], None], modules: Iterable[str] = ()) -> None:
    """Fill the cache for this processor with those of `kernels/`, and those of these modules.

    Jobs that start together take turns.
    """
    own = {compiled.__module__ for compiled in KERNELS}.intersection(modules)
    marks = {kernels.__name__: "kernels.done"} | {m: f"{cached_name(m)}.done" for m in own}
    cold = [home for home, mark in marks.items() if not (cache_folder() / mark).exists()]
    if not cold:
        return
    with open(cache_folder() / "kernels.lock", "w") as lock:
        announce(f"Compiling the kernels for this processor, once, into {cache_folder()}")
        with suppress(OSError):  # some cluster file systems have no locks
            fcntl.flock(lock, fcntl.LOCK_EX)
        for module in pkgutil.iter_modules(kernels.__path__):
            importlib.import_module(f"{kernels.__name__}.{module.name}")
        for home in cold:
            for compiled in KERNELS:
                if f"{compiled.__module__}.".startswith(f"{home}."):
                    compiled.compile(signature(compiled))
            (cache_folder() / marks[home]).touch()
