"""An ensemble's groups of ranks, and the one message that passes between them: stop."""

import time
from collections.abc import Callable, Sequence

from mpi4py import MPI

from pqglu.config import Config
from pqglu.errors import InputError
from pqglu.parallel.communicator import Communicator
from pqglu.parallel.departure import NOTHING
from pqglu.parallel.handles import free_with
from pqglu.parallel.tiles import share

_NAP = 0.01  # s


class Groups:
    """The split of `everyone` among `members`. Each group runs its own members in turn."""

    def __init__(self, config: Config, everyone: Communicator, members: Sequence[int]) -> None:
        self.everyone = everyone
        self.count = group_count(config, everyone.size, len(members))
        ranks = [share(everyone.size, self.count, group) for group in range(self.count)]
        group = next(group for group, own in enumerate(ranks) if everyone.rank < own.stop)
        self.leaders = [own.start for own in ranks]
        self.members = members[group :: self.count]
        self.mpi = everyone
        if self.count > 1:
            self.mpi = everyone.split(group)
            free_with(self.mpi, [self.mpi.comm])


def group_count(config: Config, ranks: int, members: int) -> int:
    tiles = config.parallel.tiles
    if tiles is None or members == 1:
        return min(ranks, members)
    each = tiles[0] * tiles[1]
    if ranks % each or ranks > each * members:
        raise InputError(
            f"{config.where('parallel.tiles')}: each member takes {each} ranks, so the ensemble "
            f"needs a multiple of {each}, up to {each * members}, but it has {ranks}. Change the "
            "number of ranks, or remove the key."
        )
    return ranks // each


class StopRelay:
    """Passes a request to stop from any rank to the first rank of every group, without waiting.

    Within a group the request goes with the model's own messages. Making a relay is collective.
    """

    def __init__(
        self,
        mpi: Communicator,
        leaders: list[int],
        asked: Callable[[], bool],
        stop: Callable[[], None],
    ) -> None:
        self._comm = mpi.comm.Dup()
        self._leaders = leaders
        self._asked, self._stop = asked, stop
        self._sent: list[MPI.Request] = []
        self._received = 0

    def poll(self) -> None:
        """Send this rank's request, if it has one, and act on those of others."""
        if self._asked() and not (self._sent or self._received):
            self._sent = [self._comm.Isend(NOTHING, leader) for leader in self._leaders]
        while self._comm.Iprobe():
            self._comm.Recv(NOTHING)
            self._received += 1
            self._stop()

    def finish(self) -> None:
        """Wait for all groups. It sleeps, where MPI's own barrier would keep a core busy."""
        self.poll()
        barrier = self._comm.Ibarrier()
        while not barrier.Test():
            self.poll()
            time.sleep(_NAP if len(self._leaders) > 1 else 0)
        senders = self._comm.allreduce(int(bool(self._sent)))
        if self._comm.Get_rank() in self._leaders:
            for _ in range(senders - self._received):
                self._comm.Recv(NOTHING)
        MPI.Request.Waitall(self._sent)
        self._comm.Free()
