"""Empirical orthogonal functions of a (record, coordinate) matrix whose columns the ranks share."""

import numpy as np
from scipy.linalg import eigh

from pqglu.arrays import Array
from pqglu.calibration.progress import Progress
from pqglu.parallel.team import Team
from pqglu.parallel.tiles import share

EPSILON = float(np.finfo(np.float64).eps)
BATCH = 2048  # terms of a covariance added at once


class Eofs:
    """The EOFs of `anomalies`, this rank's `share` of the columns. Every method is collective.

    The eigenproblem is set in time (the method of snapshots) or in space, whichever is smaller.
    `variances` descend. They leave out those under `floor`, and those lost in the round-off of
    the eigenproblem: such an EOF is an arbitrary direction, and the drift must not be projected
    on it.
    """

    def __init__(self, anomalies: Array, team: Team, floor: float, progress: Progress) -> None:
        self._anomalies, self._team = anomalies, team
        count, size = len(anomalies), int(team.sum(anomalies.shape[1]))
        self._columns = share(size, team.size, team.rank)
        self._in_time = count <= size
        products = (self._time_products if self._in_time else self._space_products)(progress)
        progress.say(f"Solving an eigenproblem of size {min(count, size)}")
        self._vectors = np.empty(0)  # the eigenvectors as columns, on the first rank only
        self.variances, self.total_variance = team.on_root(self._solve, products, floor)

    def _time_products(self, progress: Progress) -> Array:
        count, width = self._anomalies.shape
        products = np.zeros((count, count))
        for columns in progress.batches("Covariance", width, BATCH):
            block = self._anomalies[:, columns]
            products += block @ block.T
        total = np.empty_like(products) if self._team.is_root else np.empty(0)
        self._team.comm.Reduce(products, total if self._team.is_root else None)
        return total

    def _space_products(self, progress: Progress) -> Array:
        rows = np.zeros(())
        for records in progress.batches("Covariance", len(self._anomalies), BATCH):
            block = self._anomalies[records]
            rows = rows + block.T @ self._whole(block)
        return np.vstack(self._team.comm.gather(rows) or [np.empty(0)])

    def _solve(self, products: Array, floor: float) -> tuple[Array, float]:
        products /= len(self._anomalies)
        total = float(np.trace(products))
        values, vectors = eigh(products.T, overwrite_a=True, check_finite=False, driver="evd")
        kept = values > max(floor, max(len(values), 1000) * EPSILON * values[-1])
        self._vectors = vectors[:, kept][:, ::-1].copy()
        return values[kept][::-1], total

    def _whole(self, own: Array) -> Array:
        return np.concatenate(self._team.comm.allgather(own), axis=-1)

    def leading(self, count: int) -> tuple[Array, Array]:
        """The first EOFs (mode, coordinate), of unit length, and coefficients (record, mode)."""
        vectors = self._team.on_root(lambda: self._vectors[:, :count].T.copy())
        if self._in_time:
            lengths = np.sqrt(len(self._anomalies) * self.variances[:count, None])
            return self._whole(vectors @ self._anomalies) / lengths, (vectors * lengths).T
        return vectors, self._team.sum(self._anomalies @ vectors[:, self._columns].T)

    def project(self, vector: Array) -> Array:
        """The part of a whole vector that lies in the span of all the EOFs."""
        part = self._project_once(vector)
        return part + self._project_once(vector - part)  # the weakest EOFs are not quite unit

    def _project_once(self, vector: Array) -> Array:
        team, vectors = self._team, self._vectors
        if not self._in_time:
            return team.on_root(lambda: vectors @ (vector @ vectors))
        overlaps = team.sum(self._anomalies @ vector[self._columns]) / len(self._anomalies)
        weights = team.on_root(lambda: vectors @ (overlaps @ vectors / self.variances))
        return self._whole(weights @ self._anomalies)
