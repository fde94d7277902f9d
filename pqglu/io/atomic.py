"""Files that are whole or absent whenever the writer is killed: write aside, sync, rename."""

import errno
import io
import os
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from pqglu.errors import PqgluError

PARTIAL_NAME = re.compile(r"\..+\.pqglu-\d+\.partial")


def partial_path(path: Path) -> Path:
    """Where `path` is written until it is whole. No pattern such as *.nc matches it."""
    return path.with_name(f".{path.name}.pqglu-{os.getpid()}.partial")


def publish(partial: Path, path: Path) -> None:
    """Give a finished file its name, so that both outlast a power cut."""
    _sync(partial)
    os.replace(partial, path)
    with suppress(OSError):  # some network file systems cannot sync a folder
        _sync(path.parent)


def publish_twin(source: Path, path: Path) -> None:
    """Give a file's content a second name, with no moment at which either name is missing."""
    partial = partial_path(path)
    try:
        try:
            os.link(source, partial)
        except OSError:  # a file system without hard links
            shutil.copyfile(source, partial)
        publish(partial, path)
    finally:
        partial.unlink(missing_ok=True)


def reserve(path: Path, start: int, stop: int) -> None:
    """Have the disk set aside a file's bytes from `start` to `stop`, where the system can."""
    if hasattr(os, "posix_fallocate") and stop > start:
        with open(path, "r+b") as file:
            try:
                os.posix_fallocate(file.fileno(), start, stop - start)
            except OSError as error:
                if error.errno not in (errno.EOPNOTSUPP, errno.EINVAL):
                    raise


class DeferredErrorFile(io.FileIO):
    """A new file that keeps a failure to write until its `with` block ends.

    HDF5 must not meet a full disk, on which some releases crash. This serves where the size is
    not known beforehand, so that nothing can be reserved.
    """

    def __init__(self, path: Path) -> None:
        super().__init__(path, "w+")
        self._failure: OSError | None = None

    def write(self, data: Any) -> int:
        rest = whole = memoryview(data).cast("B")
        with self._keeping_failure():
            while rest and not self._failure:
                rest = rest[super().write(rest) :]
        return len(whole)

    def truncate(self, size: int | None = None) -> int:
        with self._keeping_failure():
            super().truncate(size)
        return self.tell() if size is None else size

    def __exit__(self, *_: object) -> None:
        self.close()
        if self._failure:
            raise self._failure

    @contextmanager
    def _keeping_failure(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self._failure = self._failure or error


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


@contextmanager
def reporting_write_errors(path: Path) -> Iterator[None]:
    """Turn a failure to write `path` into a message that gives the cause."""
    try:
        yield
    except (OSError, RuntimeError) as error:  # h5py raises the second when it cannot close a file
        raise PqgluError(f"Cannot write {path}: {_cause(error, path)}.") from None


def _cause(error: Exception, path: Path) -> str:
    quoted = re.search(r"errno = (\d+)", str(error))
    number = int(quoted[1]) if quoted else getattr(error, "errno", None)
    if not number:
        with suppress(OSError):  # MPI-IO does not pass the reason on
            if shutil.disk_usage(path.parent).free < 1 << 20:
                number = errno.ENOSPC
    if number in (errno.ENOSPC, errno.EDQUOT):
        return "the disk is full, or your quota is used up. Free some space"
    return os.strerror(number).lower() if number else str(error)
