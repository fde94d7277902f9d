"""Compiling every kernel once, so that other ranks and later runs only load them."""

import fcntl
import hashlib
import importlib
import pkgutil
from collections.abc import Callable
from contextlib import suppress

from numba.core.registry import cpu_target

from pqglu import kernels
from pqglu.kernels.jit import KERNELS, cache_folder, signature


def compile_kernels(announce: Callable[[str], None]) -> None:
    """Fill the cache for this processor if it is cold. Jobs that start together take turns."""
    processor = repr(cpu_target.target_context.codegen().magic_tuple())
    finished = cache_folder() / f"{hashlib.sha256(processor.encode()).hexdigest()[:16]}.done"
    if finished.exists():
        return
    with open(finished.with_suffix(".lock"), "w") as lock:
        announce(f"Compiling the kernels for this processor, once, into {cache_folder()}")
        with suppress(OSError):  # some cluster file systems have no locks
            fcntl.flock(lock, fcntl.LOCK_EX)
        for module in pkgutil.iter_modules(kernels.__path__):
            importlib.import_module(f"{kernels.__name__}.{module.name}")
        for compiled in KERNELS:
            compiled.compile(signature(compiled))
        finished.touch()
