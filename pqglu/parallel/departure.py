"""A rank whose program has ended stays to see that no other waits for it, and else ends the job.

An early exit alone is no fault, since the first rank may well go on to draw the results.
"""

import atexit
import time
from functools import cache
from typing import Any

import numpy as np
from mpi4py import MPI

from pqglu.common.progress import say_error
from pqglu.parallel.abort import PATIENCE, abort
from pqglu.parallel.exit_status import exit_status, record_exit_status

NOTHING = [None, 0, MPI.BYTE]
_TAG = 7002
_NAP = 0.01  # s
_GRACE = 1.0  # s by which one rank may learn later than another that all have left

_watches: list["Watch"] = []


class Announcing(MPI.Intracomm):
    """A rank that has left can see a message but not a collective, so a message goes before one.

    These are the collectives that a call of pqglu can begin with.
    """

    __module__ = MPI.__name__  # petsc4py knows a communicator by this, and not by its class

    def _announced(self) -> MPI.Intracomm:
        rank, size = self.Get_rank(), self.Get_size()
        self.Sendrecv(NOTHING, (rank + 1) % size, _TAG, NOTHING, (rank - 1) % size, _TAG)
        return MPI.Intracomm(self)

    def allgather(self, *arguments: Any, **options: Any) -> Any:
        return self._announced().allgather(*arguments, **options)

    def Allgather(self, *arguments: Any, **options: Any) -> None:
        self._announced().Allgather(*arguments, **options)

    def Bcast(self, *arguments: Any, **options: Any) -> None:
        self._announced().Bcast(*arguments, **options)

    def Dup(self, *arguments: Any, **options: Any) -> Any:
        return self._announced().Dup(*arguments, **options)


class Watch:
    """Over the ranks of one of pqglu's own communicators. Making one is collective."""

    def __init__(self, comm: MPI.Intracomm) -> None:
        self._comm, self._line = comm, comm.Dup()
        # MPI completes this during any of its calls, the user's too, and so answers a roll call.
        self._answer = self._line.Irecv(NOTHING)
        self._calls: list[MPI.Request] = []
        self._goodbye: MPI.Request | None = None
        self._failed, self._failures = np.zeros((2, 1), np.int32)
        self._answered = False
        for watch in list(_watches):
            if watch.have_all_left() and not watch._failures[0]:
                watch.close()
        _watches.append(self)
        _leave_at_the_end()

    def say_goodbye(self, failed: bool = False) -> None:
        """This rank has done with the communicator. It does not wait for the others."""
        if self._goodbye is None:
            status = MPI.Status()
            self._answer.Cancel()
            self._answer.Wait(status)
            self._answered, self._failed[0] = not status.Is_cancelled(), failed
            self._goodbye = self._line.Iallreduce(self._failed, self._failures)

    def have_all_left(self) -> bool:
        return self._goodbye is not None and self._goodbye.Test()

    def call_the_roll(self) -> None:
        """After a failure, the others may be waiting for this rank in a call of the user's own."""
        if self._failed[0] and not self._calls:
            self._calls = [self._line.Issend(NOTHING, rank) for rank in range(self._line.size)]

    def is_awaited(self) -> bool:
        if self.have_all_left():
            return False
        return self._comm.Iprobe() or any(call.Test() for call in self._calls)

    def close(self) -> list[MPI.Request]:
        """Once all have left. Gives what remains of the roll calls, which MPI must see finished."""
        self.call_the_roll()
        late = [self._line.Irecv(NOTHING) for _ in range(self._failures[0] - self._answered)]
        self._line.Free()
        _watches.remove(self)
        return self._calls + late


@cache
def _leave_at_the_end() -> None:
    record_exit_status()
    atexit.register(_leave)
    # A program may call MPI.Finalize itself, which begins by deleting this attribute.
    MPI.COMM_SELF.Set_attr(MPI.Comm.Create_keyval(delete_fn=lambda *_: _leave()), True)


def _leave() -> None:
    status, left, awaited = exit_status(), time.monotonic(), None
    for watch in _watches:
        watch.say_goodbye(status != 0)
    while not all(watch.have_all_left() for watch in _watches):
        now = time.monotonic()
        for watch in _watches if now > left + PATIENCE else ():
            watch.call_the_roll()
        if not any(watch.is_awaited() for watch in _watches):
            awaited = None
        elif awaited is None:
            awaited = now
        elif now > awaited + _GRACE:
            say_error(
                f"rank {MPI.COMM_WORLD.Get_rank()} has exited while others wait for it, so the job "
                "is ended. Exit on all ranks together."
            )
            abort(status or 1)
        time.sleep(_NAP)
    for request in [request for watch in list(_watches) for request in watch.close()]:
        request.Wait()
