"""Zanna and Bolton's eddy stress."""

import numpy as np
import pytest

from tests.plain import operators as op
from tests.terms.closures import (
    SIDE,
    curl_of_divergence,
    d,
    gyre,
    layer_work,
    order_of_convergence,
    rough,
    rough_basins,
)

KEY = "closure.zanna_bolton"


def plain_zanna_bolton(psi, dx, gamma, passes):
    """The whole tensor on the C grid, smoothed before its divergence is taken."""
    u, v = op.velocity(psi, dx)
    v_x, u_y = op.diff_x(v, dx)[:, 1:-1], op.diff_y(u, dx)[..., 1:-1]
    zeta, shear, tension = op.pad(v_x - u_y), op.pad(v_x + u_y), op.diff_x(u, dx) - op.diff_y(v, dx)
    trace = (op.mean_xy(zeta**2 + shear**2) + tension**2) / 2
    xx, yy = trace - op.mean_xy(zeta * shear), trace + op.mean_xy(zeta * shear)
    xy = zeta * op.pad(op.mean_xy(tension))
    for _ in range(passes):  # two means of four are one pass of 1-2-1
        xx, yy = (op.mean_xy(op.mean_xy(op.pad(each, mode="edge"))) for each in (xx, yy))
        xy = op.pad(op.mean_xy(op.mean_xy(xy)))
    force_x = op.diff_x(xx, dx) + op.diff_y(xy, dx)[..., 1:-1]
    force_y = op.diff_x(xy, dx)[:, 1:-1] + op.diff_y(yy, dx)
    return -gamma * dx**2 * (op.diff_x(force_y, dx) - op.diff_y(force_x, dx))


@rough_basins
@pytest.mark.parametrize("passes", [0, 1, 4, 6])
def test_the_rate_is_the_plain_one(nx, ny, layers, slip, passes):
    model, rate, psi = rough(KEY, {"gamma": 0.6, "passes": passes}, nx, ny, layers, slip)
    assert op.relative_error(rate, plain_zanna_bolton(psi, model.grid.dx, 0.6, passes)) < 1e-12


@rough_basins
def test_it_does_no_work_unless_it_is_smoothed(nx, ny, layers, slip):
    _, rate, psi = rough(KEY, {"passes": 0}, nx, ny, layers, slip)
    gross = np.abs(psi[op.INTERIOR] * rate).sum()
    assert np.abs(layer_work(psi, rate)).max() < 1e-14 * gross
    _, rate, psi = rough(KEY, {"passes": 4}, nx, ny, layers, slip)
    assert np.abs(layer_work(psi, rate)).max() > 1e-6 * gross


@pytest.mark.parametrize("passes", [0, 4])
def test_it_converges_to_the_continuous_formula_at_second_order(passes):
    """The stress is 2γΔ² Σ_k ∂_k u_i ∂_k u_j, the first term of the true one's Taylor series."""

    def u(x, y):
        return -d(gyre, y=1)(x, y)

    def stress(one, other):
        def entry(x, y):
            products = (d(one, **k)(x, y) * d(other, **k)(x, y) for k in ({"x": 1}, {"y": 1}))
            return -2 * 0.6 * sum(products) / SIDE**6

        return entry

    v = d(gyre, x=1)
    exact = curl_of_divergence(stress(u, u), stress(u, v), stress(v, v))
    order = order_of_convergence(KEY, {"gamma": 0.6, "passes": passes}, exact, 2)
    assert order == pytest.approx(2, abs=0.15)
