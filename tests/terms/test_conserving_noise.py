"""Whole runs of the energy-conserving form."""

import numpy as np
import pytest

from pqglu import build_model, load_config
from tests.model.test_step import RAW, SOUTH, assert_steps_match
from tests.plain.setups import INVISCID, LAYER_COUNTS, Setup, basin
from tests.simulation.runs import assert_same, make_basis, noisy_config, run

FORM = {"closure.form": "energy-conserving"}


@pytest.mark.parametrize("closure", ["eof", "eof-p"])
@pytest.mark.parametrize("layers", LAYER_COUNTS)
def test_steps_match_the_plain_model(closure, layers):
    values = FORM | (SOUTH | RAW | {"closure.tau": 4321} if layers % 2 else {})
    config = basin(13, 10, layers, closure, layers > 1, **values)
    assert_steps_match(Setup(config, seed=layers, divergent=layers == 2))


def test_a_leap_that_spans_two_blocks_of_draws():
    assert_steps_match(Setup(basin(8, 8, 2, "eof", **FORM)), steps=260)


def test_a_restart_is_exact(tmp_path):
    basis = make_basis(tmp_path / "basis.nc")
    values = FORM | {"output.checkpoint.every": "1 yr", "output.snapshots": False}
    run(noisy_config(tmp_path / "whole", basis, 270, **values))
    for steps in 33, 256, 270:
        run(noisy_config(tmp_path / "parts", basis, steps, **values), resume=True)
    assert_same(tmp_path / "whole", tmp_path / "parts")


def change_of_energy(shared, **closure):
    """Relative, over the 480 steps of the 120 km case, unforced, inviscid and with β = 0."""
    values = INVISCID | {"wind.amplitude": 0, "physics.beta": 0, "closure.increments": None}
    values |= {f"closure.{key}": value for key, value in closure.items()}
    model = build_model(load_config(shared / "cases/eof120.yaml", values))
    initial = sum(model.energy())
    model.step(480)
    return abs(sum(model.energy()) / initial - 1)


@pytest.mark.parametrize("kind", ["eof", "eof-p"])
def test_every_path_keeps_its_energy_and_the_default_form_does_not(shared, kind):
    conserving, default = (
        np.array([change_of_energy(shared, kind=kind, seed=seed, form=form) for seed in range(4)])
        for form in ("energy-conserving", "transport")
    )
    assert conserving.max() < 2e-6
    assert np.sqrt(np.mean(default**2)) > 5e-5  # a random walk, so one path may end near its start
