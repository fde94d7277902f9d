"""Counts of what a rank hands to MPI, and of the memory in its arrays."""

import tracemalloc
from contextlib import contextmanager

import numpy as np
import pytest
from mpi4py import MPI

KNOWN_CALLS = {"Allgather", "Alltoallw", "Get_rank", "Get_size"}


def size_of(message):
    return message.nbytes if isinstance(message, np.ndarray) else message[1] * message[2].size


@contextmanager
def counted(comm):
    """Gives a communicator, and a list that gains (call, bytes) for each message that it sends.

    Any other use of it, or of one split from it, is listed by name, so nothing goes unseen.
    """
    log, sizes = [], {}

    class Comm(MPI.Intracomm):
        def __getattribute__(self, name):
            if name not in KNOWN_CALLS:
                log.append((name, 0))
            return super().__getattribute__(name)

        def Send_init(self, message, *where):
            request = super().Send_init(message, *where)
            sizes[id(request)] = request, size_of(message)  # kept, so that its id stays its own
            return request

        def Allgather(self, mine, everyone):
            log.append(("Allgather", mine.nbytes))
            super().Allgather(mine, everyone)

        def Alltoallw(self, sent, received):
            _, (counts, _), kinds = sent
            others = [rank for rank in range(self.Get_size()) if rank != self.Get_rank()]
            log.extend(("Alltoallw", counts[rank] * kinds[rank].size) for rank in others)
            super().Alltoallw(sent, received)

    class Prequest(MPI.Prequest):
        @classmethod
        def Startall(cls, requests):
            log.extend(("Send", sizes[id(each)][1]) for each in requests if id(each) in sizes)
            super().Startall(requests)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(MPI, "Intracomm", Comm)
        patch.setattr(MPI, "Prequest", Prequest)
        yield Comm(comm), log


def array_bytes():
    """In the NumPy arrays that were made since tracemalloc started, and still live."""
    arrays = tracemalloc.DomainFilter(True, np.lib.tracemalloc_domain)
    return sum(trace.size for trace in tracemalloc.take_snapshot().filter_traces([arrays]).traces)
