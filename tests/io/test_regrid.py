import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

from pqglu.grid import Grid, Place
from pqglu.io.regrid import Regridding

WHOLE = (slice(None), slice(None))


def basin(cells):
    """`cells` along x, of a basin that is half as long again along y."""
    return Grid(cells, cells * 3 // 2, 960e3 / cells)


def move(values, source, target, place=Place.NODE, slip=0.2):
    return Regridding(source, target, place, slip).apply([(slice(None), values)], WHOLE)


def mean(values, grid, place=Place.NODE):
    wy, wx = grid.weights(place)
    return wy @ values @ wx


def random_psi(grid):
    return np.pad(np.random.default_rng(grid.nx).normal(1, 1, (grid.ny - 1, grid.nx - 1)), 1)


def wave(grid, shape, place=Place.NODE):
    return np.outer(
        shape(3 * np.pi * grid.y(place) / grid.ly), shape(2 * np.pi * grid.x(place) / grid.lx)
    )


def test_coarsening_is_a_gaussian_then_the_coarse_nodes():
    fine, coarse = basin(48), basin(8)
    psi = random_psi(fine)
    smooth = gaussian_filter(psi, 6 / 4, mode="constant", truncate=12)
    expected = np.pad(smooth[6:-1:6, 6:-1:6], 1)
    expected += mean(psi, fine) - mean(expected, coarse)
    np.testing.assert_allclose(move(psi, fine, coarse), expected, atol=1e-13)


def test_coarsening_a_temperature_mirrors_it():
    fine, coarse = basin(24), basin(8)
    sst = np.random.default_rng(0).normal(size=fine.shape(Place.CELL))
    expected = gaussian_filter(sst, 3 / 2, mode="reflect", truncate=12)[1::3, 1::3]
    expected += sst.mean() - expected.mean()
    np.testing.assert_allclose(move(sst, fine, coarse, Place.CELL), expected, atol=1e-13)


@pytest.mark.parametrize("cells", [(24, 8), (12, 8), (8, 12), (8, 64), (14, 22), (22, 14)])
def test_mass_heat_and_walls_are_kept_on_any_tile(cells):
    source, target = map(basin, cells)
    psi = random_psi(source)
    moved = move(psi, source, target)
    assert mean(moved, target) == pytest.approx(mean(psi, source), abs=1e-14)
    assert np.ptp([*moved[0], *moved[-1], *moved[:, 0], *moved[:, -1]]) == 0
    assert move(psi[1:, 1:], source, target, Place.CELL).mean() == pytest.approx(psi[1:, 1:].mean())
    blocks = [(rows, psi[rows]) for rows in (slice(0, 5), slice(5, None))]
    span = slice(4, 9), slice(0, 5)
    tile = Regridding(source, target, Place.NODE, 0.2).apply(blocks, span)
    np.testing.assert_allclose(tile, moved[span], atol=1e-14)


@pytest.mark.parametrize("shape, place", [(np.sin, Place.NODE), (np.cos, Place.CELL)])
def test_refining_converges_at_fourth_order(shape, place):
    target = basin(150)
    errors = []
    for source in (basin(16), basin(32)):
        moved = move(wave(source, shape, place), source, target, place, slip=0)
        errors.append(np.ptp(moved - wave(target, shape, place)))
    assert np.log2(errors[0] / errors[1]) == pytest.approx(4, abs=0.3)


def test_a_fractional_ratio_leaves_no_ripple():
    source, target = basin(48), basin(32)
    moved, exact = move(wave(source, np.sin), source, target, slip=0), wave(target, np.sin)
    damping = (moved * exact).sum() / (exact**2).sum()
    assert 0.99 < damping < 1
    assert abs(moved - damping * exact)[3:-3, 3:-3].max() < 2e-5


@pytest.mark.parametrize("slip", [0, 0.2, 2])
def test_refined_vorticity_runs_smoothly_into_the_wall_value(slip):
    source, target = basin(8), basin(64)
    row = move(random_psi(source), source, target, slip=slip)[40]
    on_wall = slip / (1 + slip / 2) * (row[1] - row[0])
    curvature = np.diff(row, 2)
    jumps = abs(np.diff([on_wall, *curvature]))
    assert jumps[0] < 1.5 * jumps[1]
    assert jumps.max() < 0.3 * abs(curvature).max()  # linear interpolation would give 1
