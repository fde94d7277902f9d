"""Smagorinsky's viscosity."""

import numpy as np
import pytest

from tests.plain import operators as op
from tests.plain.setups import basin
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

KEY = "closure.smagorinsky"


def plain_smagorinsky(psi, dx, slip, coefficient):
    """From the velocities, through the stress and the force, on the C grid."""
    (u, v), zeta = op.velocity(psi, dx), op.laplacian(psi, dx, slip)
    tension = op.diff_x(u, dx) - op.diff_y(v, dx)
    shear = op.pad(op.diff_x(v, dx)[:, 1:-1] + op.diff_y(u, dx)[..., 1:-1])
    shear[..., [0, -1]], shear[:, [0, -1]] = zeta[..., [0, -1]], -zeta[:, [0, -1]]
    nu = (coefficient * dx) ** 2 * np.sqrt(tension**2 + op.mean_xy(shear**2))
    xx, xy = nu * tension, op.mean_xy(op.pad(nu, mode="edge")) * shear
    force_x = op.diff_x(xx, dx) + op.diff_y(xy, dx)[..., 1:-1]
    force_y = op.diff_x(xy, dx)[:, 1:-1] - op.diff_y(xx, dx)
    return op.diff_x(force_y, dx) - op.diff_y(force_x, dx)


@rough_basins
def test_the_rate_is_the_plain_one(nx, ny, layers, slip):
    model, rate, psi = rough(KEY, {"coefficient": 0.3}, nx, ny, layers, slip)
    assert op.relative_error(rate, plain_smagorinsky(psi, model.grid.dx, slip, 0.3)) < 1e-13


@rough_basins
def test_it_takes_energy_from_every_layer(nx, ny, layers, slip):
    _, rate, psi = rough(KEY, True, nx, ny, layers, slip)
    assert (layer_work(psi, rate) < 0).all()


def test_it_converges_to_the_continuous_formula_at_second_order():
    def stress(part):
        def entry(x, y):
            xx, xy = -d(gyre, 1, 1)(x, y), (d(gyre, x=2)(x, y) - d(gyre, y=2)(x, y)) / 2
            strain = {"xx": xx, "xy": xy, "yy": -xx}
            return 2 * 0.3**2 * np.sqrt(2 * (2 * xx**2 + 2 * xy**2)) * strain[part] / SIDE**6

        return entry

    exact = curl_of_divergence(*map(stress, ("xx", "xy", "yy")))
    assert order_of_convergence(KEY, {"coefficient": 0.3}, exact, 2) == pytest.approx(2, abs=0.15)


def test_a_large_coefficient_is_warned_of_and_not_refused():
    """Whether the run is stable depends on the flow."""
    assert f"lower {KEY}.coefficient" in basin(**{f"{KEY}.coefficient": 3}).warnings()[0]
