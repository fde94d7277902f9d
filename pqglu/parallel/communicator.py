"""The ranks that share one job: their global sums, and their agreement on errors."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from pqglu.common.arrays import Array
from pqglu.errors import PqgluError

if TYPE_CHECKING:
    from mpi4py import MPI

T = TypeVar("T")


def started_mpi() -> Any:
    """mpi4py's module. Importing it starts MPI, which reading a configuration must not do."""
    from mpi4py import MPI

    return MPI


def sum_over_ranks(shares: Array, out: Any = None) -> Array:
    """All ranks add the same shares in the same order."""
    return np.add.reduce(shares, 0, None, out)


class Communicator:
    """Some ranks that work together, all of them by default. Every method is collective."""

    def __init__(self, comm: "MPI.Intracomm | None" = None) -> None:
        self.comm: MPI.Intracomm = started_mpi().COMM_WORLD if comm is None else comm
        self.rank = self.comm.Get_rank()
        self.size = self.comm.Get_size()
        self.is_root = self.rank == 0

    @classmethod
    def alone(cls) -> "Communicator":
        """This rank by itself."""
        return cls(started_mpi().COMM_SELF)

    def split(self, group: int) -> "Communicator":
        """The communicator of the ranks that give the same `group`, in their present order."""
        return Communicator(started_mpi().Intracomm(self.comm.Split(group, self.rank)))

    def sum(self, values: ArrayLike) -> Array:
        """The sum of a few numbers over ranks, taken in rank order, so the same on all."""
        return sum_over_ranks(self._gather(values))

    def max(self, values: ArrayLike) -> Array:
        """The largest of a few numbers over ranks. A NaN wins."""
        return self._gather(values).max(axis=0)

    def _gather(self, values: ArrayLike) -> Array:
        mine = np.array(values, np.float64)
        everyone = np.empty((self.size, *mine.shape))
        self.comm.Allgather(mine, everyone)
        return everyone

    @contextmanager
    def agreeing(self) -> Iterator[None]:
        """Raise on every rank a PqgluError that the block raises on any.

        The block must not communicate, because a rank may leave it early.
        """
        mine = None
        try:
            yield
        except PqgluError as error:
            mine = error
        for failure in self.comm.allgather(mine):
            if failure is not None:
                raise failure

    def on_root(self, job: Callable[..., T], *arguments: Any) -> T:
        """Call `job` on the first rank. All ranks get its result, or raise its PqgluError."""
        result = None
        with self.agreeing():
            if self.is_root:
                result = job(*arguments)
        return self.comm.bcast(result)
