"""Whole steps of the model against the plain statement of its equations."""

import numpy as np
import pytest

from pqglu.parallel.tiles import Tile
from pqglu.stepping.solvers.dst import DstSolver
from tests.plain.operators import relative_error
from tests.plain.setups import LAYER_COUNTS, Setup, basin

TOLERANCE = 1e-11
SOUTH = {"physics.f0": -7e-5}
RAW = {"time.filter": "raw"}


def assert_steps_match(setup, steps=28):
    """By default far enough for Q-GCM's filter to act twice."""
    model, plain = setup.model(), setup.plain()
    for step in range(1, steps + 1):
        model.step()
        plain.step()
        if step not in (1, 2, steps):
            continue
        for name in ["psi", "q"] + ["sst"] * bool(setup.config.mixed_layer):
            assert relative_error(model.get(name), plain.now[name]) < TOLERANCE, (name, step)
            if step > 1:
                earlier = model.get(name, earlier=True)
                assert relative_error(earlier, plain.before[name]) < TOLERANCE, (name, step)


@pytest.mark.parametrize("closure", ["none", "eof", "eof-p"])
@pytest.mark.parametrize("layers", LAYER_COUNTS)
@pytest.mark.parametrize("rest", [False, True], ids=["moving", "at rest"])
def test_every_closure_with_any_number_of_layers(closure, layers, rest):
    assert_steps_match(Setup(basin(11, 9, layers, closure), seed=layers, rest=rest))


@pytest.mark.parametrize("closure", ["none", "eof", "eof-p"])
@pytest.mark.parametrize("layers", LAYER_COUNTS[1:])
@pytest.mark.parametrize("values", [{}, SOUTH | RAW], ids=["north, qgcm", "south, raw"])
def test_the_mixed_layer(closure, layers, values):
    assert_steps_match(Setup(basin(13, 10, layers, closure, True, **values), seed=layers))


@pytest.mark.parametrize(
    "nx, ny", [(8, 8), (9, 8), (8, 9), (15, 21), (17, 13), (23, 31), (16, 16), (24, 8), (97, 8)]
)
def test_grid_sizes(nx, ny):
    assert_steps_match(Setup(basin(nx, ny, 3, "eof-p", True), seed=nx), steps=4)


@pytest.mark.parametrize("nx, ny, layers", [(96, 331, 5), (211, 250, 3), (400, 300, 1)])
def test_grids_that_the_solver_takes_in_several_bands(nx, ny, layers):
    setup = Setup(basin(nx, ny, layers, mixed_layer=layers == 3))
    assert len(DstSolver(Tile.whole(setup.grid), setup.config.make_layers(), 1).bands) > 2
    assert_steps_match(setup, steps=3)


@pytest.mark.parametrize("closure", ["eof", "eof-p"])
@pytest.mark.parametrize("values", [{"closure.tau": 4321}, {"closure.drift": False}], ids=str)
@pytest.mark.parametrize("divergent", [False, True])
def test_options_of_the_noise(closure, values, divergent):
    config = basin(10, 12, 2, closure, True, **values)
    assert_steps_match(Setup(config, divergent=divergent), steps=35)


def test_a_run_that_outlasts_a_block_of_draws():
    assert_steps_match(Setup(basin(8, 8, 2, "eof")), steps=260)


@pytest.mark.parametrize("seed", range(24))
def test_random_basins(seed):
    random = np.random.default_rng(seed)

    def one_of(*choices):
        return choices[random.integers(len(choices))]

    layers, (nx, ny) = one_of(*LAYER_COUNTS), random.integers(8, 36, 2).tolist()
    values = {
        "physics.f0": one_of(1e-4, -1e-4, 5e-5),
        "physics.beta": one_of(0, 2e-11),
        "physics.a2": one_of(0, 2e3),
        "physics.a4": one_of(0, 1e12),
        "physics.ekman_depth": one_of(0, 20),
        "physics.slip": one_of(0, 0.2, 1e6),
        "time.dt": one_of(450.5, 1200),
        "time.filter": one_of("qgcm", "raw"),
        "time.raw_nu": one_of(0.1, 0.3),
        "time.raw_alpha": one_of(0.53, 1),
    }
    mixed_layer = layers > 1 and one_of(False, True)
    config = basin(nx, ny, layers, one_of("none", "eof", "eof-p"), mixed_layer, **values)
    start = random.uniform(0, 1e9)  # which sets the phase of Q-GCM's filter
    assert_steps_match(Setup(config, seed, divergent=one_of(False, True), start=start))
