"""The model against solutions that are known on paper."""

import numpy as np
import pytest

from tests.plain import ocean
from tests.plain.operators import INTERIOR, relative_error
from tests.plain.setups import INVISCID, LAYER_COUNTS, UNFILTERED, basin, model_at_rest


def basin_mode_frequency_error(cells, layers):
    """The gravest mode is ψ = sin(πx/Lx) sin(πy/Ly) cos(kx + ωt), with ω = β/2k."""
    values = {"grid.dx": 1280e3 / cells, "time.dt": 230_400 / cells, "time.filter": "raw"}
    config = basin(cells, cells * 5 // 4, layers, **INVISCID | values | {"wind.amplitude": 0})
    model = model_at_rest(config)
    grid, dt = model.grid, config.time.dt
    k = np.pi * np.hypot(1 / grid.lx, 1 / grid.ly)
    omega = config.physics.beta / (2 * k)
    x, y = grid.x(), grid.y()[:, None]
    mode = np.sin(np.pi * x / grid.lx) * np.sin(np.pi * y / grid.ly) * np.exp(1j * k * x)
    weak = np.full((layers, 1, 1), 1e-3)
    model.set_state(weak * mode.real, weak * (mode * np.exp(-1j * omega * dt)).real)
    stride, phases = cells // 2, []
    for _ in range(40):  # two periods; the modes are orthogonal in energy, hence the vorticity
        model.step(stride)
        phases.append(np.angle(np.vdot(mode, model.get("vorticity")[-1])))
    return np.polyfit(stride * dt * np.arange(40), np.unwrap(phases), 1)[0] / omega - 1


@pytest.mark.parametrize("layers", LAYER_COUNTS)
def test_the_rossby_basin_mode_converges_to_its_frequency_at_second_order(layers):
    errors = np.array([basin_mode_frequency_error(cells, layers) for cells in (16, 32, 64)])
    assert abs(errors[-1]) < 2e-3
    assert np.log2(errors[:-1] / errors[1:]) == pytest.approx([2, 2], abs=0.1)


@pytest.mark.parametrize("layers", LAYER_COUNTS)
def test_a_weak_gyre_carries_sverdrups_transport(layers):
    values = {"grid.dx": 80e3, "time.dt": 21_600, "physics.a2": 1e4, "wind.amplitude": 1e-8}
    config = basin(48, 60, layers, **INVISCID | values)
    model = model_at_rest(config)
    model.step(1000)
    window, transport = np.hanning(200), 0  # a smooth mean, to be rid of the basin modes
    for weight in window / window.sum():
        model.step(5)
        transport += weight * np.tensordot(config.layers.thickness, model.get("psi"), 1)
    grid, wavenumber = model.grid, 2 * np.pi / model.grid.ly
    curl = -config.wind.amplitude * wavenumber * np.sin(wavenumber * grid.y())[:, None]
    sverdrup = curl * (grid.x() - grid.lx) / config.physics.beta
    east = np.s_[:, grid.nx // 4 :]
    assert relative_error(transport[east], sverdrup[east]) < 0.05


@pytest.mark.parametrize("f0", [1e-4, -1e-4])
def test_one_cold_cell_convects_as_worked_out_by_hand(f0):
    """At rest, a cell 2 K colder than the top layer is warmed to it, by water from the second.

    Over the leap, 100 m × 2 K / (287 K − 282 K) = 40 m of water changes layer there. Each of the
    cell's corners sees a quarter of that, less the mean over the 80 cells.
    """
    still = {"physics.f0": f0, "wind.amplitude": 0, "mixed_layer.k2": 0, "mixed_layer.k4": 0}
    config = basin(8, 10, mixed_layer=True, **UNFILTERED | still)
    model, psi = model_at_rest(config), np.zeros((3, 11, 9))
    sst = np.full((10, 8), 290.0 - 295)
    sst[4, 2] = 285 - 295
    model.set_state(psi, sst=sst)
    model.step()
    sst[4, 2] = 287 - 295
    assert (model.get("sst") == sst).all()
    metres = np.full((11, 9), -40 / 80)
    metres[4:6, 2:4] += 40 / 4
    expected = np.array([f0 * metres / 350, -f0 * metres / 750, 0 * metres])
    change = ocean.pv(config, model.get("psi")) - ocean.pv(config, psi)
    assert relative_error(change[INTERIOR], expected[INTERIOR]) < 1e-13


def test_the_wind_formula_is_the_double_gyre():
    config = basin(**UNFILTERED | {"physics.beta": 0})
    model = model_at_rest(config)
    model.step()
    grid = model.grid
    tau = -2e-5 * np.cos(2 * np.pi * grid.y() / grid.ly)
    expected = np.zeros((3, *grid.shape()))
    expected[0] = -2 * config.time.dt * np.gradient(tau, grid.dx)[:, None] / 350
    assert relative_error(model.get("q")[INTERIOR], expected[INTERIOR]) < 1e-13
