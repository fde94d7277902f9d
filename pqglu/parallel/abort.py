"""An unexpected error on one rank ends them all, because the others would wait for it for ever."""

import functools
import sys
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from types import TracebackType

from mpi4py import MPI

from pqglu.errors import INTERRUPTED, PqgluError
from pqglu.parallel.communicator import Communicator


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
            _abort(INTERRUPTED)
        raise
    except BaseException:
        if mpi.size > 1:
            traceback.print_exc()
            _abort()
        raise


@functools.cache
def end_all_on_uncaught_error() -> None:
    """Do the same for an exception that ends a user's script."""
    show = sys.excepthook

    def hook(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
        show(kind, error, trace)
        _abort(error.exit_code if isinstance(error, PqgluError) else 1)

    if MPI.COMM_WORLD.Get_size() > 1:
        sys.excepthook = hook


def _abort(code: int = 1) -> None:
    try:
        sys.stdout.flush()
        sys.stderr.flush()
        time.sleep(0.1)  # a launcher drops the output that it has not yet passed on
    finally:
        MPI.COMM_WORLD.Abort(code)
