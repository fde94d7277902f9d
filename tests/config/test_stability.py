"""The limits on the time step, against dense operators and against the model itself."""

import numpy as np
import pytest

from pqglu.errors import BlowUpError, InputError
from pqglu.model import Model
from pqglu.parallel.tiles import Tile
from pqglu.simulation.initial import state_at_rest
from pqglu.terms.advection import rossby_frequency
from pqglu.terms.friction import friction_rate
from tests.support import small_config

TINY = {"grid.lx": "320 km", "grid.ly": "360 km", "wind.amplitude": 0}
NO_TERMS = {"physics.a4": 0, "physics.ekman_depth": 0, "physics.beta": 0}
MIXED = {"depth": 100, "layer_temperature": [287, 282], "reference_temperature": 300}


def dense(grid, slip):
    """The Laplacian on all nodes with its wall rule, and the mask of the interior nodes."""
    unit = np.eye(np.prod(grid.shape())).reshape(*grid.shape(), -1)
    result = sum(np.roll(unit, shift, axis) for shift in (1, -1) for axis in (0, 1)) - 4 * unit
    for wall, inward in ((0, 1), (-1, -2)):
        result[:, wall] = slip / (1 + slip / 2) * (unit[:, inward] - unit[:, wall])
    for wall, inward in ((0, 1), (-1, -2)):
        result[wall] = slip / (1 + slip / 2) * (unit[inward] - unit[wall])
    inside = np.pad(np.ones((grid.ny - 1, grid.nx - 1), bool), 1).ravel()
    return result.reshape(len(inside), -1) / grid.dx**2, inside


@pytest.mark.parametrize("slip", [0, 0.2, 1e6])
@pytest.mark.parametrize("terms", [{"a2": 1e3}, {"a4": 1e12}, {"ekman_depth": 50, "a2": 100}])
def test_the_friction_rate_is_a_close_lower_bound(terms, slip):
    config = small_config(**TINY, **NO_TERMS, physics={"slip": slip, **terms})
    grid, layers, physics = config.make_grid(), config.make_layers(), config.physics
    laplacian, inside = dense(grid, slip)
    first, second, third = (
        np.linalg.matrix_power(laplacian, n)[np.ix_(inside, inside)] for n in (1, 2, 3)
    )
    drag = np.diag([0, 0, physics.f0 * physics.ekman_depth / (2 * layers.thickness[-1])])
    pv = np.kron(np.eye(3), first) - np.kron(layers.stretching, np.eye(len(first)))
    tendency = np.kron(np.eye(3), physics.a2 * second - physics.a4 * third) - np.kron(drag, first)
    fastest = np.abs(np.linalg.eigvals(np.linalg.solve(pv, tendency))).max()
    ratio = friction_rate(grid, layers, physics) / fastest
    assert ratio == pytest.approx(1) if slip == 0 else 0.8 < ratio < 1


def test_the_rossby_frequency_tends_to_the_analytic_one():
    grid = small_config(**{"grid.dx": "2 km", "physics.a4": 0}).make_grid()
    analytic = 2e-11 / (2 * np.pi * np.hypot(1 / grid.lx, 1 / grid.ly))
    assert rossby_frequency(grid, 2e-11) == pytest.approx(analytic, rel=1e-4)


def growth(config, dt):
    """The factor by which a tiny random disturbance grows in 1000 steps, refused or not."""
    config = config.model_copy(update={"time": config.time.model_copy(update={"dt": dt})})
    grid, random = config.make_grid(), np.random.default_rng(1)
    model = Model(config, state_at_rest(config, Tile.whole(grid)), config.make_terms())
    noise = 1e-9 * random.standard_normal((3, grid.ny - 1, grid.nx - 1))
    if config.mixed_layer:
        name, sst = "sst", 1e-9 * random.standard_normal((grid.ny, grid.nx))
        model.set_state(np.zeros((3, *grid.shape())), sst=sst)
    else:
        name = "psi"
        model.set_state(np.pad(noise, [(0, 0), (1, 1), (1, 1)]))
    start = model.get(name).std()
    try:
        model.step(1000)
    except BlowUpError:
        return np.inf
    return model.get(name).std() / start


@pytest.mark.parametrize("scheme", ["qgcm", "raw"])
@pytest.mark.parametrize(
    "term",
    [
        {"physics.a2": 1e3},
        {"physics.a4": 1e12},
        {"physics.ekman_depth": 20},
        {"physics.beta": 2e-11},
        {"mixed_layer": MIXED | {"k2": 100, "k4": 1e12}},
    ],
    ids=["a2", "a4", "drag", "beta", "heat"],
)
def test_the_model_grows_where_refused_and_not_where_safe(term, scheme):
    config = small_config(**TINY | NO_TERMS | term | {"time.filter": scheme, "physics.slip": 0})
    (margin,) = config.margins()
    with pytest.raises(InputError, match=f"is unstable: the limit for {margin.term}"):
        config.with_values({"time.dt": 1.005 * margin.limit})
    assert not growth(config, 1.005 * margin.limit) < 10
    assert config.with_values({"time.dt": margin.safe}).warnings() == []
    assert growth(config, margin.safe) < 10
    (warning,) = config.with_values({"time.dt": 0.99 * margin.limit}).warnings()
    assert f"may be unstable for {margin.term}" in warning
