"""The `fft` solver: mpi4py-fft's distributed sine transform along both x and y."""

import weakref
from functools import partial

import numpy as np
from mpi4py import MPI
from mpi4py_fft import PFFT, fftw

from pqglu.common.arrays import Array
from pqglu.grid import Grid
from pqglu.layers import Layers
from pqglu.parallel.slabs import Layout, Regrouping
from pqglu.parallel.tiles import Tile
from pqglu.stepping.solvers.whole_tile import WholeTileSolver


class FftSolver(WholeTileSolver):
    """The transform has slabs of its own, which hold the nodes off the walls.

    It needs a row and a column for each of its ranks. Any others only lend it their tiles.
    """

    def __init__(self, tile: Tile, layers: Layers, sum_count: int) -> None:
        super().__init__(tile, layers, sum_count)
        mpi, grid = tile.mpi, tile.grid
        takes_part = mpi.rank < min(grid.ny, grid.nx) - 1
        comm = mpi.comm.Split(0 if takes_part else MPI.UNDEFINED, mpi.rank)
        self._transform = None
        slab, first = np.zeros((0, layers.count, grid.nx - 1)), 1
        if takes_part:
            self._transform = transform = _plan(comm, grid, layers.count)
            weakref.finalize(self, _destroy, transform)
            comm.Free()
            slab, first = transform.forward.input_array, 1 + transform.local_slice(False)[0].start
            self._inverse = 1 / _spectrum(grid, layers, transform.local_slice(True))
        slabs = mpi.comm.allgather((slice(first, first + len(slab)), slice(1, grid.nx)))
        self._regrouping = Regrouping(
            mpi,
            Layout(self.modal, tile.origin, [tile.tiling.span(n) for n in range(mpi.size)]),
            Layout(slab, (-first, -1), slabs),
        )
        self.find_homogeneous()

    def invert(self) -> None:
        self._regrouping.forward()
        if self._transform is not None:  # it works in place, on its own arrays
            coefficients = self._transform.forward()
            coefficients *= self._inverse
            self._transform.backward()
        self._regrouping.backward()


def _plan(comm: MPI.Comm, grid: Grid, modes: int) -> PFFT:
    sine = partial(fftw.dstn, type=1), partial(fftw.idstn, type=1)
    return PFFT(
        comm,
        (grid.ny - 1, modes, grid.nx - 1),
        axes=(0, 2),
        grid=(-1, 1, 1),
        transforms={(0,): sine, (2,): sine},
        planner_effort="FFTW_ESTIMATE",  # a timed plan, and so the last bits, would differ by run
    )


def _spectrum(grid: Grid, layers: Layers, part: tuple[slice, slice, slice]) -> Array:
    """The eigenvalues of L − λ, by (wavenumber along y, mode, wavenumber along x)."""
    along_y, along_x = (
        (2 / grid.dx * np.sin(np.pi * np.arange(1, cells) / (2 * cells))) ** 2
        for cells in (grid.ny, grid.nx)
    )
    return -(along_y[part[0], None, None] + layers.eigenvalues[:, None] + along_x[part[2]])


def _destroy(transform: PFFT) -> None:
    if not MPI.Is_finalized():
        transform.destroy()
