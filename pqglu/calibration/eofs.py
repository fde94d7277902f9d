"""Empirical orthogonal functions of a (record, coordinate) matrix whose columns the ranks share."""

from collections.abc import Iterator

import numpy as np
from mpi4py import MPI
from scipy.linalg import eigh

from pqglu.common.arrays import Array
from pqglu.common.progress import Progress
from pqglu.parallel.communicator import Communicator
from pqglu.parallel.tiles import share

EPSILON = float(np.finfo(np.float64).eps)
WEAK = 1e-8  # of the largest variance: below it, half an eigenvector's digits are round-off
BATCH = 2048  # terms of a covariance added at once


class Eofs:
    """The EOFs of `anomalies`, this rank's `share` of the columns. Every method is collective.

    The eigenproblem is set in time (the method of snapshots) or in space, whichever is smaller.
    `variances` descend. They leave out those under `floor`, and those lost in the round-off of
    the eigenproblem: such an EOF is an arbitrary direction, and the drift must not be projected
    on it.
    """

    def __init__(
        self, anomalies: Array, mpi: Communicator, floor: float, progress: Progress
    ) -> None:
        self._anomalies, self._mpi = anomalies, mpi
        count, size = len(anomalies), int(mpi.sum(anomalies.shape[1]))
        self._columns = share(size, mpi.size, mpi.rank)
        self._in_time, self._order = count <= size, min(count, size)
        self._progress = progress
        self._vectors = np.empty(0)  # the eigenvectors as columns, on the first rank only
        values = self._solve("Covariance")
        self.total_variance = float(values.sum())
        cutoff = max(floor, max(len(values), 1000) * EPSILON * values[0])
        strong, kept = (int((values > limit).sum()) for limit in (WEAK * values[0], cutoff))
        if strong < kept < min(count - 1, size):
            # Round-off mixes the EOFs on the two sides of the cut-off, and the drift would then
            # depend on the ranks. Solved for among themselves, the weak ones come apart.
            values[strong:] = self._solve("Covariance of the weakest EOFs", strong)
        self.variances = values[values > cutoff]
        if mpi.is_root:
            self._vectors = self._vectors[:, : len(self.variances)].copy()

    def _blocks(self, stage: str) -> Iterator[Array]:
        """This rank's terms b of the covariance Σ b bᵀ."""
        mpi = self._mpi
        data = self._anomalies.T if self._in_time else self._anomalies
        for batch in self._progress.batches(stage, len(data), BATCH):
            if self._in_time:
                yield data[batch].T
            else:
                records = self._whole(data[batch])
                yield records[share(len(records), mpi.size, mpi.rank)].T

    def _solve(self, stage: str, first: int = 0) -> Array:
        """Find the eigenvectors from `first` on, in their present span, and give their values."""
        mpi = self._mpi
        span = mpi.on_root(lambda: self._vectors[:, first:].copy()) if first else None
        products = np.zeros((self._order - first,) * 2)
        for block in self._blocks(stage):
            block = block if span is None else span.T @ block
            products += block @ block.T
        products /= len(self._anomalies)
        mpi.comm.Reduce(*((MPI.IN_PLACE, products) if mpi.is_root else (products, None)))
        self._progress.note(f"Solving an eigenproblem of size {len(products)}")
        values = None
        if mpi.is_root:
            values, vectors = eigh(products.T, overwrite_a=True, check_finite=False, driver="evd")
            if span is None:
                self._vectors = vectors[:, ::-1]
            else:
                self._vectors[:, first:] = (span @ vectors)[:, ::-1]
        return mpi.comm.bcast(values)[::-1]

    def _whole(self, own: Array) -> Array:
        return np.concatenate(self._mpi.comm.allgather(own), axis=-1)

    def leading(self, count: int) -> tuple[Array, Array]:
        """The first EOFs (mode, coordinate), of unit length, and coefficients (record, mode)."""
        vectors = self._mpi.on_root(lambda: self._vectors[:, :count].T.copy())
        if self._in_time:
            lengths = np.sqrt(len(self._anomalies) * self.variances[:count, None])
            return self._whole(vectors @ self._anomalies) / lengths, (vectors * lengths).T
        return vectors, self._mpi.sum(self._anomalies @ vectors[:, self._columns].T)

    def project(self, vector: Array) -> Array:
        """The part of a whole vector that lies in the span of all the EOFs."""
        part = np.zeros_like(vector)
        for _ in range(3):  # the weakest EOFs are not quite orthonormal, so each pass leaves a rest
            part += self._project_once(vector - part)
        return part

    def _project_once(self, vector: Array) -> Array:
        mpi, vectors = self._mpi, self._vectors
        if not self._in_time:
            return mpi.on_root(lambda: vectors @ (vector @ vectors))
        overlaps = mpi.sum(self._anomalies @ vector[self._columns]) / len(self._anomalies)
        weights = mpi.on_root(lambda: vectors @ (overlaps @ vectors / self.variances))
        return self._whole(weights @ self._anomalies)
