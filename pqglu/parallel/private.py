"""pqglu's duplicate of a user's communicator, so that neither takes the other's messages."""

import weakref
from functools import cache
from typing import Any

from mpi4py import MPI

from pqglu.parallel.communicator import Communicator
from pqglu.parallel.departure import Announcing, Watch


def private_communicator(comm: MPI.Intracomm | None) -> Communicator:
    """The ranks of `comm`, all by default, on a duplicate that their models share. Collective.

    MPI has only some thousands of communicators, so one for each model would soon use them up.
    It is freed when both `comm` and the last of those models have gone.
    """
    comm = MPI.COMM_WORLD if comm is None else comm
    kept: Any = comm.Get_attr(_key())
    if kept is None:
        handle = MPI.Intracomm(comm.Dup())
        alone = comm.Get_size() == 1
        own = MPI.Intracomm(handle) if alone else Announcing(handle)
        release = weakref.finalize(own, handle.free)
        release.atexit = False  # the watch needs it then
        kept = own, None if alone else Watch(own)
        comm.Set_attr(_key(), kept)
    return Communicator(kept[0])


@cache
def _key() -> int:
    def forget(comm: MPI.Comm, key: int, kept: tuple[MPI.Intracomm, Watch | None]) -> None:
        if watch := kept[1]:
            watch.say_goodbye()

    return MPI.Comm.Create_keyval(delete_fn=forget)
