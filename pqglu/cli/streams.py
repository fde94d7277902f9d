"""Standard output and error that cannot be written, as a log on a full disk cannot."""

import os
import sys
from contextlib import suppress


def tell(text: str) -> None:
    """A line on standard error. If that is lost, the exit code still tells."""
    with suppress(OSError):
        sys.stderr.write(f"{text}\n")
        sys.stderr.flush()


def drop_unwritten() -> None:
    """Python flushes both streams at its exit, and replaces the exit code if that fails."""
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
