"""`fft` and `petsc` on one rank: exact solves, Q-GCM's results, restarts and failures."""

import h5py
import numpy as np
import pytest

from pqglu import BlowUpError, build_model, load_config
from tests.hpc.solver_checks import SOLVERS, solve_error
from tests.plain.operators import relative_error
from tests.plain.setups import Setup, basin
from tests.simulation.runs import assert_same, make_basis, noisy_config, run
from tests.support import pqglu_cli

DETERMINISTIC = "det120", "det40", "sst40"
STOCHASTIC = "eof120", "eofp120", "sst-eofp120"


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(
    "nx, ny, layers", [(8, 8, 1), (37, 23, 2), (9, 211, 3), (131, 8, 5), (65, 97, 3)]
)
def test_a_solve_and_the_next_equal_scipys(solver, nx, ny, layers):
    assert solve_error(basin(nx, ny, layers, **{"parallel.solver": solver})) < SOLVERS[solver]


@pytest.mark.parametrize(
    "solver, case",
    [("fft", case) for case in DETERMINISTIC + STOCHASTIC]
    + [("petsc", case) for case in DETERMINISTIC],
)
def test_a_case_matches_qgcm(shared, solver, case):
    config = load_config(shared / f"cases/{case}.yaml", {"parallel.solver": solver})
    model = build_model(config)
    assert type(model.stepper.solver).__name__.lower().startswith(solver)
    model.step(config.time.duration.steps)
    got = {"psi": model.get("psi"), "psi_prev": model.get("psi", earlier=True)}
    if config.mixed_layer:
        got["sst"] = model.get("sst")
    with h5py.File(shared / f"cases/{case}.expected.nc") as want:
        tolerance = 1e-8 if solver == "petsc" else want.attrs["tolerance"].item()
        for name, values in got.items():
            assert relative_error(values, want[name][...]) <= tolerance, name


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_run_resumed_by_another_process_is_exact(solver, tmp_path):
    basis = make_basis(tmp_path / "basis.nc")
    whole = noisy_config(tmp_path / "whole", basis, 30, **{"parallel.solver": solver})
    parts = whole.with_values({"output.directory": tmp_path / "parts"})
    run(whole)
    run(parts.with_values({"time.duration": "13 steps"}))
    (tmp_path / "parts.yaml").write_text(parts.to_yaml())
    done = pqglu_cli("run", tmp_path / "parts.yaml", "--resume")
    assert done.returncode == 0 and "resuming at step 13" in done.stdout + done.stderr, done.stderr
    assert_same(tmp_path / "whole", tmp_path / "parts")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("solver", SOLVERS)
def test_an_overflow_is_a_blow_up_after_which_a_new_state_runs(solver):
    setup = Setup(basin(**{"parallel.solver": solver}))
    model, fresh = setup.model(), setup.model()
    model.set_state(1e4 * setup.psi[0])
    with pytest.raises(BlowUpError, match="blew up at step"):
        model.step(20)
    fresh.clock.step = model.clock.step
    model.set_state(*setup.psi)
    model.step(2)
    fresh.step(2)
    assert np.array_equal(model.get("psi"), fresh.get("psi"))


@pytest.mark.parametrize("solver", SOLVERS)
def test_an_ocean_with_no_wind_stays_at_rest(solver):
    model = build_model(basin(**{"parallel.solver": solver, "wind.amplitude": 0}))
    model.step(2)
    assert not model.get("psi").any()
