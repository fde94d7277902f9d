"""The tridiagonal solve along y, partitioned into one slab of rows per rank."""

import numpy as np

from pqglu.arrays import LANES, MARGIN, Array, aligned, aligned_zeros, whole_lanes
from pqglu.grid import Grid
from pqglu.kernels import tridiagonal
from pqglu.kernels.tridiagonal import U
from pqglu.parallel.rounds import AllToAll
from pqglu.parallel.team import Team, sum_over_ranks

FADED = 42.0  # e-foldings after which an inflow is below a hundredth of the round-off


class PartitionedSolve:
    """Solves for the sine coefficients in `slab`, with two rounds of messages.

    The first deals each slab's edge values to the ranks by wavenumber. The second returns the
    inflows, and carries every global sum of the step. `row_counts` has each rank's rows.
    """

    def __init__(
        self,
        grid: Grid,
        eigenvalues: Array,
        team: Team,
        slab: Array,
        row_counts: list[int],
        rider_count: int,
    ) -> None:
        self.team, self.slab, self.rows = team, slab, row_counts[team.rank]
        modes, columns = len(eigenvalues), MARGIN + whole_lanes(grid.nx)
        self._scale = grid.dx**2 / (8 * grid.nx)  # the inverse transform's factor, and L's

        def table(values: Array) -> Array:
            padded = aligned_zeros(modes, columns)
            padded[:, MARGIN + 1 : MARGIN + grid.nx] = values
            return padded

        k = np.arange(1, grid.nx)
        angle = np.pi * k / (2 * grid.nx)
        mu = eigenvalues[:, None] * grid.dx**2 + 4 * np.sin(angle) ** 2  # r + 1/r − 2
        r = 1 / (1 + mu / 2 + np.sqrt(mu + mu**2 / 4))
        of_one = 4 * (k % 2) / np.tan(angle)  # the sine coefficients of a row of ones
        self._decay = table(r)
        # Summing the southward recurrence over all rows gives (1 − r) Σs = Σu + u on the wall.
        self._mean_weights = table(of_one / (grid.nx * grid.ny) / (1 - r))
        self._steady = table(-r / (1 - r) * self._scale * eigenvalues[:, None] * of_one)
        depths = table(np.minimum(np.ceil(-FADED / np.log(r)), self.rows))
        self._depths = depths.reshape(modes, -1, LANES).max(axis=2).astype(np.int64)
        self._s_north = aligned_zeros(modes, columns)
        self._links = self._link_tables(np.array(row_counts))

        dealt = self._deal(self._decay).shape[1]
        self._shares, self._sums = np.zeros((2, modes + rider_count))
        self.riders = self._shares[modes:]
        self.means, self.rider_sums = self._sums[:modes], self._sums[modes:]
        self._edges = AllToAll(team, 2, dealt)
        self._inflows = AllToAll(team, 2, dealt + whole_lanes(len(self._shares)))
        self._shares_in = self._inflows.inbox[:, U, dealt : dealt + len(self._shares)]
        self._response = aligned_zeros(*self._inflows.inbox.shape)
        self._amplitudes = np.zeros(modes)

    def _deal(self, table: Array) -> Array:
        """A (mode, column) table as (rank, its columns), as `post_edges` deals them."""
        groups = table.reshape(-1, LANES)
        groups = np.pad(groups, [(0, -len(groups) % self.team.size), (0, 0)])
        return groups.reshape(-1, self.team.size, LANES).swapaxes(0, 1).reshape(self.team.size, -1)

    def _link_tables(self, row_counts: Array) -> tuple[Array, Array, Array, Array]:
        r = self._deal(self._decay)[self.team.rank]
        across = r ** row_counts[:, None]
        across[across < np.exp(-FADED)] = 0  # denormal numbers are slow
        echo = r * (1 - across**2) / (1 - r**2)
        wall = -r * (1 - r**2) / (1 - np.prod(across, axis=0) ** 2 * r**2)
        inflow_sums = r * (1 - across) / (1 - r)  # Σu over a slab, for a unit inflow
        inflow_sums[0] += 1
        mean_weights = [
            inflow_sums * self._deal(self._mean_weights * only[:, None])[self.team.rank]
            for only in np.eye(len(self._decay))
        ]
        return aligned(across), aligned(echo), aligned(wall), aligned(np.array(mean_weights))

    def sweep_north(self, first: int, stop: int) -> None:
        tridiagonal.sweep_north(
            self.slab, first, stop, self._scale, self._decay, self._mean_weights, self._shares
        )

    def couple(self) -> None:
        edges, inflows = self._edges, self._inflows
        tridiagonal.post_edges(edges.outbox, self.slab, self.rows, self._decay, self._depths)
        edges()
        tridiagonal.link_slabs(inflows.outbox, edges.inbox, *self._links, self._shares)
        inflows()
        sum_over_ranks(self._shares_in, self._sums)

    def keep_as_response(self) -> None:
        """Store the solve just coupled, whose f was λ everywhere and whose result is h − 1.

        Its u is a constant plus a fading inflow, so no field has to be kept.
        """
        self._response[...] = self._inflows.inbox
        steady = self._deal(self._steady)
        self._response[:, U, : steady.shape[1]] -= steady

    def add_response(self, amplitudes: Array) -> None:
        self._amplitudes = amplitudes
        tridiagonal.take_inflow(
            self.slab,
            self._s_north,
            self._inflows.inbox,
            self._response,
            amplitudes,
            self._decay,
            self._depths,
        )

    def sweep_south(self, first: int, stop: int) -> None:
        tridiagonal.sweep_south(
            self.slab, first, stop, self._s_north, self._decay, self._steady, self._amplitudes
        )
