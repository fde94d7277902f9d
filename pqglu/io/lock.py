"""The lock that keeps two runs out of one folder.

The operating system holds it for the process, so it ends when the process does, however it dies.
"""

import errno
import fcntl
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from pqglu.errors import InputError
from pqglu.io.atomic import reporting_write_errors

LOCK_NAME = ".pqglu.lock"


def refuse_if_locked(folder: Path) -> None:
    """Raise InputError if a live run is using `folder`. It changes nothing."""
    with suppress(OSError), open(folder / LOCK_NAME) as file:
        _take(file.fileno(), fcntl.LOCK_SH, folder)


@contextmanager
def locked(folder: Path) -> Iterator[bool]:
    """Make `folder` and hold its lock. Gives False if the file system has no locks."""
    path = folder / LOCK_NAME
    with reporting_write_errors(folder):
        folder.mkdir(parents=True, exist_ok=True)
        descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
    try:
        held = _take(descriptor, fcntl.LOCK_EX, folder)
        if not (path.exists() and os.path.samestat(path.stat(), os.fstat(descriptor))):
            raise _in_use(folder)  # a run ended, and removed the file, since it was opened here
        try:
            yield held
        finally:
            with suppress(OSError):
                path.unlink()
    finally:
        os.close(descriptor)


def _take(descriptor: int, mode: int, folder: Path) -> bool:
    try:
        fcntl.flock(descriptor, mode | fcntl.LOCK_NB)
    except OSError as error:
        if error.errno in (errno.EAGAIN, errno.EACCES):
            raise _in_use(folder) from None
        return False
    return True


def _in_use(folder: Path) -> InputError:
    return InputError(
        f"{folder} is in use by another run. Wait for that one, stop it, or choose another "
        "folder with --output."
    )
