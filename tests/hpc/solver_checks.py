"""A solver through its protocol, against SciPy's two-dimensional transform."""

import numpy as np

from pqglu.parallel.tiles import Tile
from pqglu.stepping.solvers.choose import make_solver
from tests.plain import operators as op

SOLVERS = {"fft": 1e-12, "petsc": 1e-8}  # and the relative error that each may have


def build_solver(config, tile=None):
    """With one global sum, and a state at rest to guess from."""
    tile, layers = tile or Tile.whole(config.make_grid()), config.make_layers()
    rest = tile.zeros(layers.count)
    return make_solver(config.parallel, config.where, tile, layers, 1, lambda: (rest, rest))


def solve_error(config, tile=None):
    """The largest relative error in the fields, means and global sums of two solves."""
    solver, random = build_solver(config, tile), np.random.default_rng(0)
    tile, eigenvalues, dx = solver.tile, config.make_layers().eigenvalues, config.grid.dx
    modal, shape = tile.view(solver.modal.swapaxes(0, 1)), tile.grid.shape()
    h = np.array([op.homogeneous(shape, value, dx) for value in eigenvalues])
    errors = [op.relative_error(solver.homogeneous_means, op.area_mean(h))]
    for _ in range(2):
        f = random.normal(0.1, 1, h[op.INTERIOR].shape) / dx**2
        modal[...], amplitudes = op.pad(f)[(..., *tile.span())], random.normal(size=len(f))
        solver.sum_shares[0] = tile.mpi.rank + 1
        solver.solve_forward(0)
        solver.solve_across_ranks()
        solver.add_homogeneous(amplitudes)
        solver.solve_backward(0)
        s = np.array([op.helmholtz(*mode, dx) for mode in zip(f, eigenvalues, strict=True)])
        want = s + amplitudes[:, None, None] * (h - 1)
        errors += [op.relative_error(solver.means, op.area_mean(s))]
        errors += map(op.relative_error, tile.gather(modal), want)
        assert solver.sum_totals[0] == sum(range(tile.mpi.size + 1))
        assert not modal[:, tile.on_walls()].any()
    return np.max(errors)
