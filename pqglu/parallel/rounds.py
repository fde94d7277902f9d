"""The collective messages of a step, with their buffers made once."""

import numpy as np

from pqglu.arrays import aligned_zeros
from pqglu.parallel.team import Team, sum_over_ranks


class AllToAll:
    """Row p of `outbox` goes to rank p, and row p of `inbox` comes from it."""

    def __init__(self, team: Team, *row_shape: int) -> None:
        self._comm = team.comm
        self.outbox = aligned_zeros(team.size, *row_shape)
        self.inbox = aligned_zeros(team.size, *row_shape) if team.size > 1 else self.outbox

    def __call__(self) -> None:
        if self.inbox is not self.outbox:
            self._comm.Alltoall(self.outbox, self.inbox)


class GlobalSum:
    """Adds every rank's `shares` into `totals`."""

    def __init__(self, team: Team, count: int) -> None:
        self._comm = team.comm
        self.shares, self.totals = np.zeros((2, count))
        self._everyone = np.zeros((team.size, count)) if team.size > 1 else self.shares[None]

    def __call__(self) -> None:
        if len(self._everyone) > 1:
            self._comm.Allgather(self.shares, self._everyone)
        sum_over_ranks(self._everyone, self.totals)
