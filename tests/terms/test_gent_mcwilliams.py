"""Gent and McWilliams' closure."""

import numpy as np
import pytest

from pqglu.errors import BlowUpError, InputError
from tests.plain import ocean
from tests.plain import operators as op
from tests.plain.setups import INVISCID, Setup, basin
from tests.simulation.budgets import series, write_outputs
from tests.terms.closures import rough

KEY = "closure.gent_mcwilliams"


@pytest.mark.parametrize("nx, ny, layers", [(8, 8, 2), (16, 13, 3), (29, 10, 5)])
def test_the_rate_is_the_formula(nx, ny, layers):
    model, rate, psi = rough(KEY, {"diffusivity": 700}, nx, ny, layers)
    wanted = -700 * ocean.stretching(model.config, op.five_point(psi, model.grid.dx))
    assert op.relative_error(rate, wanted) < 1e-13


@pytest.mark.parametrize("seed", range(3))
def test_it_takes_potential_energy_at_the_rate_of_the_interfaces_slopes(seed):
    model, rate, psi = rough(KEY, {"diffusivity": 700}, seed=seed)
    work = -np.einsum("k,kyx->", model.layers.thickness, (psi - psi[:, :1, :1])[op.INTERIOR] * rate)
    slopes = sum((w**2).sum(axis=(1, 2)) for w in op.velocity(np.diff(psi, axis=0), model.grid.dx))
    wanted = -700 * model.layers.f0**2 * (slopes / model.layers.reduced_gravity).sum()
    assert work == pytest.approx(wanted, rel=1e-12) and work < 0


def test_a_budget_counts_it_as_potential_energy_alone(tmp_path):
    output = {"directory": tmp_path, "snapshots": False, "budget": {"block": "5 steps"}}
    write_outputs(Setup(basin(output=output, **{KEY: True})).model(), tmp_path, 5)
    ((kinetic, potential),) = series(tmp_path, "cycle")["cycle_work_gent_mcwilliams"]
    assert potential < 0 and abs(kinetic) < 1e-12 * abs(potential)


def test_the_limit_on_the_step_is_where_the_run_goes_unstable():
    quiet = INVISCID | {f"{KEY}.diffusivity": 3e5, "physics.beta": 0, "wind.amplitude": 0}
    config = basin(**quiet | {"time.dt": 100})
    (margin,) = config.margins()
    with pytest.raises(InputError, match=f"time.dt: .*lower {KEY}.diffusivity"):
        config.with_values({"time.dt": 1.05 * margin.limit})

    def run(dt):
        time = config.time.model_copy(update={"dt": dt})  # which no rule sees
        setup = Setup(config.model_copy(update={"time": time}))
        setup.psi, setup.stress = 1e-6 * setup.psi, 0 * setup.stress
        model = setup.model()
        before = sum(model.energy())
        model.step(1500)
        model.check()
        return sum(model.energy()) / before

    assert run(margin.safe) < 1
    with pytest.raises(BlowUpError):
        run(1.1 * margin.limit)


def test_one_layer_is_warned_of():
    assert "no interface" in basin(layers=1, **{KEY: True}).warnings()[0]
