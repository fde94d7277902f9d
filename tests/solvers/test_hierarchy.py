"""The matrices of multigrid, put together from every rank's rows. They need no PETSc."""

import numpy as np
import pytest
from scipy import sparse

from pqglu.grid import Grid
from pqglu.parallel.tiles import Tiling
from pqglu.stepping.solvers.hierarchy import COARSEST, hierarchy

TILINGS = (8, 8, 1, 1), (8, 11, 4, 2), (37, 23, 2, 3), (67, 41, 14, 1), (100, 9, 1, 7)


def nodes_in_order(level):
    """(j, i) of each node, tile by tile."""
    ys, xs = level.cuts
    tiles = [
        np.mgrid[south:north, west:east].reshape(2, -1)
        for south, north in zip(ys, ys[1:], strict=False)
        for west, east in zip(xs, xs[1:], strict=False)
    ]
    return np.concatenate(tiles, axis=1)


def gravest_wave(level):
    (j, i), (ny, nx) = nodes_in_order(level), level.cells
    return np.sin(np.pi * j / ny) * np.sin(np.pi * i / nx)


def joined(parts, width):
    blocks = [sparse.csr_array(rows[::-1], (len(rows.starts) - 1, width)) for rows in parts]
    return sparse.vstack(blocks)


@pytest.mark.parametrize("nx, ny, py, px", TILINGS)
def test_each_level_has_the_basins_gravest_wave_and_passes_it_up(nx, ny, py, px):
    ranks = [hierarchy(Tiling(Grid(nx, ny, 1.0), py, px), rank) for rank in range(py * px)]
    levels = list(zip(*ranks, strict=True))
    assert levels[0][0].cells == (ny, nx) and 2 <= min(levels[-1][0].cells) <= COARSEST
    for depth, parts in enumerate(levels):
        level, wave = parts[0], gravest_wave(parts[0])
        assert sum(part.sizes[0] for part in parts) == level.sizes[1] == len(wave)
        dy, dx = np.divide((ny, nx), level.cells)
        exact = (2 / dy * np.sin(np.pi * dy / ny / 2)) ** 2
        exact += (2 / dx * np.sin(np.pi * dx / nx / 2)) ** 2 + 0.3
        matrix = joined([part.helmholtz(0.3) for part in parts], len(wave))
        assert matrix @ wave == pytest.approx(dx * dy * exact * wave, abs=1e-12)
        assert abs(matrix - matrix.T).max() == 0
        if depth:
            finer = levels[depth - 1]
            rows = [fine.interpolation(part) for fine, part in zip(finer, parts, strict=True)]
            bound = sum((np.pi / cells) ** 2 / 8 for cells in level.cells)  # of a chord's error
            assert joined(rows, len(wave)) @ wave == pytest.approx(
                gravest_wave(finer[0]), abs=bound
            )
