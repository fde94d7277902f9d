"""The default solver: a sine transform along x, and a partitioned tridiagonal solve along y."""

from pqglu.common.arrays import MARGIN, Array
from pqglu.kernels.sine import BATCH
from pqglu.layers import Layers
from pqglu.parallel.slabs import Slab
from pqglu.parallel.tiles import Tile
from pqglu.stepping.solvers.partitioned import PartitionedSolve
from pqglu.stepping.solvers.sine_plan import SineTransform

BAND_BYTES = 400_000  # a band should stay in the second-level cache between its kernels


class DstSolver:
    """See `Solver`."""

    def __init__(self, tile: Tile, layers: Layers, sum_count: int) -> None:
        self.slab = slab = Slab(tile, layers.count, spare_rows=BATCH)
        self._modes = layers.count
        self._lines = slab.values.reshape(-1, slab.values.shape[-1])
        self.transform = SineTransform(tile.grid.nx)
        self.along_y = along_y = PartitionedSolve(
            tile.grid, layers.eigenvalues, tile.mpi, slab.values, slab.row_counts, sum_count
        )
        self.modal, self.means = slab.on_tile, along_y.means
        self.sum_shares, self.sum_totals = along_y.sum_shares, along_y.sum_totals

        height = BATCH * max(BAND_BYTES // (BATCH * slab.values[0].nbytes), 1)
        runs = [(j, min(j + height, slab.rows)) for j in range(0, slab.rows, height)]
        own_first, own_stop = (int(j) for j in tile.bounds[:2])
        if slab.is_tile:
            cuts = [own_first, *(slab.first_row + j for j, _ in runs[1:]), own_stop]
            self._runs = [[run] for run in runs]
        else:
            cuts, self._runs = [own_first, own_stop], [runs]
        self.bands = list(zip(cuts, cuts[1:], strict=False))

        slab.values[: slab.rows, :, MARGIN + 1 : MARGIN + tile.grid.nx] = layers.eigenvalues[
            :, None
        ]
        self._eliminate(runs)
        along_y.solve_across_ranks()
        along_y.keep_as_response()
        self.homogeneous_means = 1 + self.means

    def _eliminate(self, runs: list[tuple[int, int]]) -> None:
        for first, stop in runs:
            self.transform(self._lines, first * self._modes, stop * self._modes)
            self.along_y.sweep_north(first, stop)

    def solve_forward(self, band: int) -> None:
        self.slab.from_tiles()
        self._eliminate(self._runs[band])

    def solve_across_ranks(self) -> None:
        self.along_y.solve_across_ranks()

    def add_homogeneous(self, amplitudes: Array) -> None:
        self.along_y.add_response(amplitudes)

    def solve_backward(self, band: int) -> None:
        for first, stop in reversed(self._runs[band]):
            self.along_y.sweep_south(first, stop)
            self.transform(self._lines, first * self._modes, stop * self._modes)
        self.slab.to_tiles()
