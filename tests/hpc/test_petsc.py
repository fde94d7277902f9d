"""What only `petsc` has: iterations, a first guess, options, and a failure to converge."""

import os
import subprocess
import sys

import numpy as np
import pytest

from pqglu import InputError, PqgluError, Simulation, build_model, load_config
from pqglu.stepping.solvers.petsc_library import PETSc
from tests.hpc.solver_checks import build_solver, solve_error
from tests.plain.operators import pad
from tests.plain.setups import Setup, basin
from tests.support import small_config


def with_options(options, nx=32, ny=40, layers=3, **values):
    parallel = {"solver": "petsc", "petsc_options": options}
    return basin(nx, ny, layers, parallel=parallel, **values)


def barotropic_iterations(nx, ny):
    """The barotropic mode is the hardest, and this source has every scale."""
    solver = build_solver(with_options(None, nx, ny, 1))
    solver.own[...] = pad(np.random.default_rng(0).normal(0.1, 1, (1, ny - 1, nx - 1)))
    solver.solve_across_ranks()
    return solver.iterations[0]


def test_the_iterations_are_flat_from_40_to_5_km_and_on_grids_of_primes():
    counts = [barotropic_iterations(3840 // dx, 4800 // dx) for dx in (40, 20, 10, 5)]
    counts += [barotropic_iterations(*cells) for cells in [(97, 127), (257, 263), (11, 499)]]
    assert min(counts) > 2 and max(counts) <= counts[0] + 1, counts


def test_the_extrapolated_guess_saves_iterations_and_mass_does_not_need_them(shared):
    values = {"parallel.solver": "petsc", "parallel.petsc_options": "-ksp_rtol 1e-4"}
    totals = []
    for guessing in True, False:
        model = build_model(load_config(shared / "cases/det120.yaml", values))
        solver, counts = model.stepper.solver, []
        if not guessing:
            solver._levels = None
        volumes = model.tile.mean(np.diff(model.field("psi"), axis=0))
        for _ in range(10):
            model.step()
            counts += solver.iterations
        drift = model.tile.mean(np.diff(model.field("psi"), axis=0)) - volumes
        before = build_model(load_config(shared / "cases/det120.yaml"))
        before.step(10)
        exact = before.tile.mean(np.diff(before.field("psi"), axis=0)) - volumes
        assert np.abs(drift - exact).max() < 1e-14 * np.abs(model.field("psi")).max()
        totals.append(sum(counts))
    assert totals[0] < 0.9 * totals[1], totals


@pytest.mark.parametrize(
    "options",
    [
        "-ksp_type gmres",
        "-pc_type gamg",
        "-ksp_type preonly -pc_type lu",
        "-pc_mg_levels 3 -pc_mg_galerkin",
        "-mg_levels_ksp_type chebyshev -mg_levels_pc_type jacobi -mg_levels_ksp_max_it 2",
    ],
)
def test_other_methods_solve_the_same_problem_and_leave_no_options_behind(options):
    assert solve_error(with_options(options)) < 1e-8
    assert not PETSc.Options("pqglu_").getAll()


def test_a_looser_tolerance_is_used():
    assert 1e-8 < solve_error(with_options("-ksp_rtol 1e-3")) < 1e-2


@pytest.mark.parametrize(
    "options, complaint",
    [
        ("-ksp_rtoll 1e-3", "has no use for -ksp_rtoll"),
        ("-log_view", "PETSC_OPTIONS"),
        ("-ksp_type nonsense", "KSP type nonsense"),
        ("-ksp_rtol tight", "tight"),
    ],
)
def test_a_wrong_option_is_bad_input(options, complaint, tmp_path):
    with pytest.raises(InputError, match=f"parallel.petsc_options: .*{complaint}"):
        Simulation(with_options(options, **{"output.directory": tmp_path / "out"}))
    assert not list(tmp_path.iterdir()) and not PETSc.Options("pqglu_").getAll()


@pytest.mark.parametrize("layers", [1, 3])  # with one layer, the first real solve is in a step
@pytest.mark.parametrize("options", ["-ksp_max_it 2", "-ksp_type preonly"])
def test_a_solve_that_does_not_converge_is_an_error(options, layers):
    with pytest.raises(PqgluError, match="did not converge.*residual is .* after") as failure:
        Setup(with_options(options, layers=layers)).model().step()
    assert failure.value.exit_code == 1


SIGNALLED = """
import os, signal, sys, pqglu
signal.signal(signal.SIGTERM, lambda *_: print("ours"))
pqglu.build_model(pqglu.load_config(sys.argv[1])).step()
os.kill(os.getpid(), signal.SIGTERM)
print(pqglu.build_model(pqglu.load_config(sys.argv[1])).clock.step)
"""


def test_petsc_leaves_the_signals_alone(tmp_path):
    (tmp_path / "a.yaml").write_text(small_config(**{"parallel.solver": "petsc"}).to_yaml())
    command = [sys.executable, "-c", SIGNALLED, tmp_path / "a.yaml"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120, env=os.environ)
    assert (done.returncode, done.stdout, done.stderr) == (0, "ours\n0\n", "")
