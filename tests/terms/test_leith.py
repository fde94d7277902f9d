"""The quasi-geostrophic Leith viscosity."""

import numpy as np
import pytest

from tests.plain import ocean
from tests.plain import operators as op
from tests.terms.closures import SIDE, d, gyre, order_of_convergence, rough, rough_basins

KEY = "closure.leith"


def plain_leith(config, psi, coefficient):
    dx = config.grid.dx
    zeta = op.laplacian(psi, dx, config.physics.slip)
    q = zeta - ocean.stretching(config, psi) + ocean.planetary(config, psi)
    gradient = np.sqrt(op.mean_y(op.diff_x(q, dx) ** 2) + op.mean_x(op.diff_y(q, dx) ** 2))
    nu = (coefficient * dx / np.pi) ** 3 * gradient
    flux_x = op.mean_y(nu) * op.diff_x(zeta, dx)[:, 1:-1]
    flux_y = op.mean_x(nu) * op.diff_y(zeta, dx)[..., 1:-1]
    return op.diff_x(flux_x, dx) + op.diff_y(flux_y, dx)


@rough_basins
def test_the_rate_is_the_plain_one(nx, ny, layers, slip):
    model, rate, psi = rough(KEY, {"coefficient": 1.3}, nx, ny, layers, slip)
    assert op.relative_error(rate, plain_leith(model.config, psi, 1.3)) < 1e-13


@pytest.mark.parametrize("seed", range(5))
def test_it_takes_enstrophy_from_every_layer(seed):
    model, rate, psi = rough(KEY, True, slip=0, seed=seed)
    assert ((op.five_point(psi, model.grid.dx) * rate).sum(axis=(1, 2)) < 0).all()


def test_it_converges_to_the_continuous_formula_at_second_order():
    beta = 1e-12  # near the gradient of ζ, so that both count

    def zeta(x, y):
        return (d(gyre, x=2)(x, y) + d(gyre, y=2)(x, y)) / SIDE**2

    def flux(**along):
        def component(x, y):
            gradient = np.hypot(d(zeta, x=1)(x, y) / SIDE, d(zeta, y=1)(x, y) / SIDE + beta)
            return (1.3 / np.pi) ** 3 * gradient * d(zeta, **along)(x, y) / SIDE

        return component

    def exact(x, y):
        return (d(flux(x=1), x=1)(x, y) + d(flux(y=1), y=1)(x, y)) / SIDE

    order = order_of_convergence(KEY, {"coefficient": 1.3}, exact, 3, **{"physics.beta": beta})
    assert order == pytest.approx(2, abs=0.15)
