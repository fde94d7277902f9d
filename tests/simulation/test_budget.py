"""`output.budget`: that each term is right, that they add up, and that a resume changes nothing."""

import numpy as np
import pytest

from pqglu import InputError, Simulation, load_config
from pqglu.io.segments import list_segments
from pqglu.kernels import budget as kernels
from pqglu.kernels.jit import KERNELS, signature
from tests.plain import budget as plain
from tests.plain.setups import Setup, basin
from tests.simulation.budgets import CONSERVING, RAW, misfit, series, works, write_outputs
from tests.simulation.runs import assert_same, noisy_config, read, run
from tests.support import pqglu_cli, small_config

BUDGET = {"output.budget": {"start": "3 steps", "every": "7 steps", "block": "20 steps"}}


@pytest.mark.parametrize(
    "layers, closure, values",
    [
        (1, "eof", {}),
        (2, "none", RAW),
        (3, "eof-p", {"physics.f0": -7e-5, "closure.tau": 4321}),
        (3, "eof", CONSERVING),
        (5, "eof-p", CONSERVING | RAW),
    ],
)
def test_each_steps_terms_are_the_plain_ones_and_add_up(tmp_path, layers, closure, values):
    output = {"output.budget.every": "1 steps", "output.snapshots": False}
    setup = Setup(basin(13, 10, layers, closure, layers > 1, **values | output), seed=layers)
    write_outputs(setup.model(), tmp_path, 4)
    found, history = works(tmp_path), plain.history(setup.plain(), 4)
    assert found.keys() == {"filter", "edits", *history[0][1]}
    for term in history[0][1]:
        wanted = [
            1200 * plain.work(setup.config, psi, *rates[term]).sum() for psi, rates in history
        ]
        assert found[term] == pytest.approx([0, *wanted], rel=1e-9, abs=0), term
    assert misfit(tmp_path) < 1e-8 and found["filter"][1] and not found["edits"].any()
    for kernel in KERNELS:  # any other signature would be compiled by every rank
        if kernel.__module__ == kernels.__name__:
            assert kernel.signatures in ([], [signature(kernel)]), kernel.__name__


def test_a_basis_with_flow_through_the_walls_is_read_as_the_step_reads_it(tmp_path):
    setup = Setup(basin(9, 8, 2, "eof", **{"output.budget.every": "1 steps"}), divergent=True)
    setup.drift[0][..., 0] = setup.modes[1][..., -1, :] = 0.1
    write_outputs(setup.model(), tmp_path, 2)
    assert misfit(tmp_path) < 1e-8


@pytest.mark.parametrize(
    "case, values",
    [("det120", {}), ("eof120", RAW), ("sst-eofp120", {}), ("sst-eofp120", CONSERVING)],
)
def test_the_terms_add_up_to_the_change_of_a_real_oceans_energy(shared, tmp_path, case, values):
    output = {"directory": tmp_path, "snapshots": False, "budget": {"every": "1 d"}}
    config = load_config(shared / f"cases/{case}.yaml", values | {"output": output})
    simulation, energies = Simulation(config, quiet=True), []

    def measure(model):
        levels = model.get("psi"), model.get("psi", earlier=True)
        energies.append(sum(plain.energy(config, psi).sum() for psi in levels) / 2)

    simulation.add_callback(measure, every="1 d")
    simulation.run()
    terms = works(tmp_path)
    assert len(energies) == 11
    assert np.abs((np.diff(energies) - sum(terms.values())[1:]) / terms["wind"][1:]).max() < 1e-8


def test_a_budget_changes_no_result_and_stops_and_kills_do_not_change_it(tmp_path, basis):
    values = {"output.snapshots": False}
    without = run(noisy_config(tmp_path / "without", basis, 70, **values))
    assert without.model.budget is None
    whole, parts = (noisy_config(tmp_path / n, basis, 70, **values | BUDGET) for n in ("a", "b"))
    assert np.array_equal(run(whole).model.get("psi"), without.model.get("psi"))
    for steps in 2, 3, 23, 26:  # before the start, at it, at a block's end, and in mid-record
        run(parts.with_values({"time.duration": f"{steps} steps"}), resume=True)
    kept = (tmp_path / "b/restart.nc").read_bytes()
    run(parts.with_values({"time.duration": "45 steps"}), resume=True)
    (tmp_path / "b/restart.nc").write_bytes(kept)  # as if killed with later segments published
    run(parts, resume=True)
    assert_same(tmp_path / "a", tmp_path / "b")
    for name in "budget", "cycle":
        np.testing.assert_equal(series(tmp_path / "a", name), series(tmp_path / "b", name))
    assert series(tmp_path / "a")["step"].tolist() == list(range(3, 70, 7))
    assert series(tmp_path / "a", "cycle")["step"].tolist() == [23, 43, 63]


def test_a_budget_goes_on_with_other_tiles(tmp_path, basis):
    whole, parts = (noisy_config(tmp_path / n, basis, 48, **CONSERVING | BUDGET) for n in "ab")
    run(whole)
    run(parts.with_values({"time.duration": "12 steps"}))
    (tmp_path / "b.yaml").write_text(parts.with_values({"parallel.tiles": [1, 2]}).to_yaml())
    done = pqglu_cli("run", tmp_path / "b.yaml", "--resume", ranks=2)
    assert done.returncode == 0, done.stderr
    assert_same(tmp_path / "a", tmp_path / "b", 1e-7)  # advection's work is a small difference
    assert misfit(tmp_path / "b") < 1e-8


def test_it_adds_up_across_a_new_state_a_new_time_step_and_other_terms(tmp_path, basis):
    config = noisy_config(tmp_path, basis, 26, **BUDGET)
    simulation = Simulation(config, quiet=True)
    simulation.add_callback(lambda m: m.set_state(1.1 * m.get("psi")), "1 yr", start="12 steps")
    simulation.run()
    changes = CONSERVING | {"time.dt": 900, "time.duration": "52 steps", "physics.a2": 500}
    run(config.with_values(changes), resume=True)
    terms = works(tmp_path)
    assert misfit(tmp_path) < 1e-8
    assert np.flatnonzero(terms["edits"]).tolist() == [2, 4]
    assert np.flatnonzero(terms["diffusion"]).tolist() == [1, 2, 3, 4]
    assert np.flatnonzero(terms["laplacian_viscosity"]).tolist() == [4, 5, 6, 7]


def test_series_that_were_off_for_a_while_go_on(tmp_path):
    on = BUDGET | {"output.snapshots.every": "10 steps", "output.directory": tmp_path}
    off = on | {"output.budget": False, "output.snapshots": False}
    for steps, values in (25, on), (35, off), (65, on):
        run(small_config(**values | {"time.duration": f"{steps} steps"}), resume=True)
    for name, steps in (
        ("snapshots", [0, 10, 20, 40, 50, 60]),
        ("budget", [3, 10, 17, 24, 25, 38, 45, 52, 59]),
        ("cycle", [23, 25, 43, 63]),
    ):
        assert [n for each in list_segments(tmp_path / name) for n in each.steps] == steps


class BottomDrag:
    """Half of the model's own in each of two calls, and a term that it never adds."""

    def __init__(self, name):
        self.terms = name, "idle"

    def add_tendency(self, model, tendency):
        rate = -9.37456e-5 / 2900 * model.field("vorticity", earlier=True)
        rate[:-1], rate[:, model.tile.on_walls()] = 0, np.nan
        for _ in range(2):
            tendency.add(self.terms[0], rate / 2)


def test_a_users_terms_appear_like_the_models(tmp_path):
    config = small_config(**BUDGET, **{"output.directory": tmp_path, "time.duration": "31 steps"})
    run(config, closure=BottomDrag("my drag/2"))
    terms = works(tmp_path)
    assert terms["my_drag_2"] == pytest.approx(terms["bottom_drag"], rel=1e-12, abs=0)
    assert misfit(tmp_path) < 1e-8 and terms["my_drag_2"][-1] < 0 and not terms["idle"].any()
    assert np.isfinite(read(tmp_path / "restart.nc")["cycle_force_my_drag_2"]).all()


@pytest.mark.parametrize("name", ["bottom drag", "filter", ""])
def test_a_name_that_is_taken_is_refused_before_anything_is_written(tmp_path, name):
    config = small_config(**BUDGET, **{"output.directory": tmp_path / "run"})
    with pytest.raises(InputError, match=f"output.budget.*{name!r}.*Rename"):
        Simulation(config, closure=BottomDrag(name))
    assert not (tmp_path / "run").exists()
