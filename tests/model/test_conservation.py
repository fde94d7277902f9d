"""What a step keeps: mass, heat, and the Jacobian's energy and enstrophy."""

import numpy as np
import pytest

from tests.plain import ocean
from tests.plain.operators import INTERIOR, area_mean, relative_error
from tests.plain.setups import INVISCID, LAYER_COUNTS, UNFILTERED, Setup, basin, model_at_rest

UNFORCED = INVISCID | UNFILTERED | {"wind.amplitude": 0}


class Source:
    terms = ("source",)

    def __init__(self, rate):
        self.rate = rate

    def add_tendency(self, model, tendency):
        tendency.add("source", self.rate)


@pytest.mark.parametrize("layers", LAYER_COUNTS)
@pytest.mark.parametrize("nx, ny", [(8, 8), (31, 24), (60, 47)])
def test_the_inversion_is_exact(layers, nx, ny):
    config = basin(nx, ny, layers, **UNFORCED | {"physics.beta": 0})
    rate = np.random.default_rng(layers).normal(0, 1e-10, (layers, ny + 1, nx + 1))
    model = model_at_rest(config, Source(rate))
    model.step()
    q = ocean.pv(config, model.get("psi"))
    assert relative_error(q[INTERIOR], 2 * config.time.dt * rate[INTERIOR]) < 1e-13


def jacobian(config, psi):
    """J(ψ, q) as the model has it: all that changes q in an unforced step from ψ⁻ = 0."""
    model = model_at_rest(config)
    model.set_state(psi, 0 * psi)
    model.step()
    change = ocean.pv(config, model.get("psi")) - ocean.pv(config, 0 * psi)
    return -change[INTERIOR] / (2 * config.time.dt)


def imbalance(terms):
    """Each layer's sum, relative to the sum of the sizes."""
    return np.abs(terms.sum(axis=(1, 2)) / np.abs(terms).sum(axis=(1, 2))).max()


@pytest.mark.parametrize("layers", LAYER_COUNTS)
def test_the_jacobian_conserves_energy(layers):
    config = basin(19, 14, layers, **UNFORCED)
    psi = Setup(config).psi[0]
    assert imbalance((psi - psi[:, :1, :1])[INTERIOR] * jacobian(config, psi)) < 1e-13


@pytest.mark.parametrize("layers", LAYER_COUNTS)
def test_the_jacobian_conserves_enstrophy_if_q_is_zero_on_the_walls(layers):
    config = basin(19, 14, layers, **UNFORCED | {"physics.beta": 0, "physics.slip": 0})
    psi = Setup(config).stream(layers)
    assert imbalance(ocean.pv(config, psi)[INTERIOR] * jacobian(config, psi)) < 1e-13


@pytest.mark.parametrize(
    "layers, closure, time_filter",
    [*((layers, "none", "qgcm") for layers in LAYER_COUNTS), (3, "eof-p", "raw")],
)
def test_mass_is_conserved_for_ten_thousand_steps(layers, closure, time_filter):
    setup = Setup(basin(12, 9, layers, closure, layers > 2, **{"time.filter": time_filter}))
    setup.psi[1] = setup.psi[0]
    setup.sst += 10
    model = setup.model(seeded=True)
    model.step(10_000)
    psi, size = model.get("psi"), np.abs(setup.psi).max()
    assert relative_error(psi, setup.psi[0]) > 0.3
    volume_changes = np.diff(area_mean(psi) - area_mean(setup.psi[0]))
    assert np.abs(volume_changes).max(initial=0) < 1e-12 * size
    assert abs(model.layers.weights @ model.wall_psi()) < 1e-12 * size
    walls = psi[:, model.tile.on_walls()]
    assert (walls == walls[:, :1]).all()


@pytest.mark.parametrize("closure", ["none", "eof", "eof-p"])
@pytest.mark.parametrize("time_filter", ["qgcm", "raw"])
def test_heat_is_conserved_without_pumping_or_convection(closure, time_filter):
    setup = Setup(basin(14, 11, 3, closure, True, **{"time.filter": time_filter}), divergent=True)
    setup.stress[0], setup.stress[1] = 2e-5, -1e-5  # an Ekman flow, but no curl
    setup.sst += 30 - setup.sst.mean(axis=(1, 2), keepdims=True)
    model = setup.model()
    model.step(300)
    assert np.abs(model.get("sst") - setup.sst[0]).max() > 1
    assert model.get("sst").mean() == pytest.approx(30, rel=1e-14, abs=0)
