"""What the tests of the closures share."""

import numpy as np
import pytest

from pqglu.stepping.term import SimpleClosure
from pqglu.terms.registry import TERMS
from tests.plain import operators as op
from tests.plain.setups import Setup, basin, model_at_rest

# Every closure of the registry that is one rate, by its key. Each has defaults for all its keys.
KEYS = [term.key for term in TERMS if issubclass(term, SimpleClosure)]
ALL_ON = dict.fromkeys(KEYS, True)

# Widths that fill the last group of lanes in different ways, every count of layers, and walls
# from free slip to nearly none.
rough_basins = pytest.mark.parametrize(
    "nx, ny, layers, slip", [(8, 8, 1, 0), (11, 9, 2, 0.2), (16, 13, 3, 2), (29, 10, 5, 100)]
)


def rough(key, keys, nx=17, ny=14, layers=3, slip=0.2, seed=0):
    """A model with one closure, its rate at the interior nodes, and the earlier ψ."""
    setup = Setup(basin(nx, ny, layers, **{key: keys, "physics.slip": slip}), seed)
    model = setup.model()
    return model, rate_of(model), setup.psi[1]


def rate_of(model):
    """Of the last closure. It must add to what is there, and leave the walls alone."""
    rate = model.tile.zeros(model.layers.count)
    model.terms[-1].add_rate(rate)
    once = model.tile.view(rate)[op.INTERIOR].copy()
    assert np.count_nonzero(rate) == np.count_nonzero(once)
    model.terms[-1].add_rate(rate)
    np.testing.assert_allclose(model.tile.view(rate)[op.INTERIOR], 2 * once, 1e-15)
    return once


def layer_work(psi, rate):
    """In each layer, in proportion to what the rate adds to the energy."""
    return -((psi - psi[:, :1, :1])[op.INTERIOR] * rate).sum(axis=(1, 2))


def d(f, x=0, y=0):
    """A derivative of a function of (x, y) on the unit square, by differences of fourth order."""
    if not (x or y):
        return f
    inner, (hx, hy) = (d(f, x - 1, y), (2e-3, 0)) if x else (d(f, x, y - 1), (0, 2e-3))

    def derivative(a, b):
        near, far = (inner(a + n * hx, b + n * hy) - inner(a - n * hx, b - n * hy) for n in (1, 2))
        return (8 * near - far) / (12 * (hx + hy))

    return derivative


def curl_of_divergence(xx, xy, yy):
    """Of a symmetric tensor whose entries are functions."""

    def force_x(x, y):
        return d(xx, x=1)(x, y) + d(xy, y=1)(x, y)

    def force_y(x, y):
        return d(xy, x=1)(x, y) + d(yy, y=1)(x, y)

    return lambda x, y: d(force_y, x=1)(x, y) - d(force_x, y=1)(x, y)


SIDE = 1e6  # m


def gyre(x, y):
    """A smooth ψ on the unit square, in m²/s, with no symmetry."""
    return 1e4 * np.sin(np.pi * x) * np.sin(np.pi * y) * np.exp(x + y / 2)


def order_of_convergence(key, keys, exact, power, **values):
    """`exact(x, y)` is the rate that `gyre` has, over Δ to the `power`, on the unit square.

    It is compared in the south-west, where neither the strain nor the gradient of PV is zero.
    """
    errors = []
    for cells in 40, 80:
        settings = {key: keys, "grid.dx": SIDE / cells, "physics.a4": 0, "time.dt": 60} | values
        model = model_at_rest(basin(cells, cells, 1, **settings))
        x, y = np.meshgrid(*[np.linspace(0, 1, cells + 1)] * 2)
        model.set_state(gyre(x, y)[None])
        window = np.s_[cells // 5 : 2 * cells // 5 + 1 : cells // 20]
        got = op.pad(rate_of(model))[0, window, window] / model.grid.dx**power
        errors.append(op.relative_error(got, exact(x[window, window], y[window, window])))
    assert errors[1] < 0.02
    return np.log2(errors[0] / errors[1])
