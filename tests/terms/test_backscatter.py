"""Jansen and Held's backscatter."""

import numpy as np
import pytest

from tests.plain import operators as op
from tests.plain.operators import INTERIOR
from tests.plain.setups import basin
from tests.terms.closures import layer_work, rough, rough_basins

KEY = "closure.backscatter"


def plain_backscatter(config, psi, share):
    dx, slip, thickness = config.grid.dx, config.physics.slip, config.layers.thickness
    zeta = op.laplacian(psi, dx, slip)
    l0_zeta = op.five_point(op.pad(zeta[INTERIOR]), dx)
    taken = np.einsum("k,kyx->", thickness, -zeta[INTERIOR] * op.five_point(zeta, dx))
    given = np.einsum("k,kyx->", thickness, (psi - psi[:, :1, :1])[INTERIOR] * l0_zeta)
    return -share * config.physics.a4 * taken / given * l0_zeta


@rough_basins
def test_the_rate_is_the_formula(nx, ny, layers, slip):
    model, rate, psi = rough(KEY, {"share": 0.7}, nx, ny, layers, slip)
    assert op.relative_error(rate, plain_backscatter(model.config, psi, 0.7)) < 1e-12


@pytest.mark.parametrize("seed", range(3))
def test_it_returns_its_share_of_the_energy_and_less_of_the_enstrophy(seed):
    model, rate, psi = rough(KEY, {"share": 0.7}, slip=0, seed=seed)
    zeta = op.laplacian(psi, model.grid.dx, 0)
    viscous = -model.config.physics.a4 * op.five_point(
        op.laplacian(zeta, model.grid.dx, 0), model.grid.dx
    )
    given, taken = (model.layers.weights @ layer_work(psi, each) for each in (rate, viscous))
    assert given > 0 and given == pytest.approx(-0.7 * taken, rel=1e-12)
    given, taken = (
        np.einsum("k,kyx->", model.layers.weights, zeta[INTERIOR] * each)
        for each in (rate, viscous)
    )
    assert 0 < given < -0.7 * taken


def test_no_biharmonic_viscosity_is_warned_of():
    assert "without physics.a4" in basin(**{KEY: True, "physics.a4": 0}).warnings()[0]
