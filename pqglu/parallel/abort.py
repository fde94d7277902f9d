"""An unexpected error on one rank ends them all, because the others would wait for it for ever."""

import functools
import sys
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from types import TracebackType

from pqglu.errors import INTERRUPTED, PqgluError
from pqglu.parallel.communicator import Communicator, started_mpi
from pqglu.parallel.handles import free_with

PATIENCE = 3.0  # s that a rank which has failed waits for the others to fail too


@contextmanager
def ending_all_on_error(mpi: Communicator, agreed: type[Exception] = PqgluError) -> Iterator[None]:
    """Abort on any exception but `agreed`, the kind that the block raises on all ranks together."""
    try:
        yield
    except agreed:
        raise
    except KeyboardInterrupt:
        if mpi.size > 1:
            print("pqglu: interrupted\n" * mpi.is_root, end="", file=sys.stderr)
            abort(INTERRUPTED)
        raise
    except BaseException:
        if mpi.size > 1:
            traceback.print_exc()
            abort()
        raise


class FailureVote:
    """Finds out whether all ranks failed in the same call, whatever the others are waiting for.

    Making one is collective. It sends nothing until a rank fails.
    """

    def __init__(self, mpi: Communicator) -> None:
        self._comm = mpi.comm.Dup()
        free_with(self, [self._comm])

    def is_unanimous(self) -> bool:
        """Called by the ranks that have failed. If not all have, the job can only be aborted."""
        barrier, deadline = self._comm.Ibarrier(), time.monotonic() + PATIENCE
        while not barrier.Test():
            if time.monotonic() > deadline:
                return False
            time.sleep(0.01)
        return True


@functools.cache
def end_all_on_uncaught_error() -> None:
    """Do the same for an exception that ends a user's script."""
    show = sys.excepthook

    def hook(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
        show(kind, error, trace)
        abort(error.exit_code if isinstance(error, PqgluError) else 1)

    if started_mpi().COMM_WORLD.Get_size() > 1:
        sys.excepthook = hook


def abort(code: int = 1) -> None:
    """End every rank of the job."""
    try:
        sys.stdout.flush()
        sys.stderr.flush()
        time.sleep(0.1)  # a launcher drops the output that it has not yet passed on
    finally:
        started_mpi().COMM_WORLD.Abort(code)
