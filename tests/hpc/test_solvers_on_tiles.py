"""`fft` and `petsc` on awkward tilings and in ensemble groups: one launch of solvers_script.py."""

import json

import pytest

from tests.hpc import solvers_script
from tests.hpc.solver_checks import SOLVERS
from tests.simulation.runs import assert_same, make_basis, noisy_config, run
from tests.support import run_script

each_solver = pytest.mark.parametrize("solver", SOLVERS)
each_tiling = pytest.mark.parametrize("tiling", sum(solvers_script.ROUNDS, []), ids=str)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("solvers")
    make_basis(folder / "basis.nc")
    done = run_script(solvers_script.__file__, folder, ranks=8, timeout=400)
    assert done.returncode == 0, done.stderr
    run(noisy_config(folder / "dst", folder / "basis.nc", 4, ensemble={"members": 3}))
    return folder


def seen(folder, solver, tiling):
    """The report on which all the tiling's ranks agree."""
    everyone, key = [json.loads(p.read_text()) for p in folder.glob("*.json")], f"{solver} {tiling}"
    reports = [theirs[key] for theirs in everyone if key in theirs]
    assert reports == reports[:1] * tiling[0] * tiling[1]
    return reports[0]


@each_solver
@each_tiling
def test_a_solve_equals_scipys_and_steps_equal_those_of_dst(folder, solver, tiling):
    report = seen(folder, solver, tiling)
    assert report["solve"] < SOLVERS[solver] and report["steps"] < SOLVERS[solver]


@each_solver
@each_tiling
def test_one_ranks_stop_or_blow_up_reaches_all(folder, solver, tiling):
    report = seen(folder, solver, tiling)
    assert report["stop"] and "blew up at step 0" in report["blow-up"]


@each_tiling
def test_petscs_failures_are_raised_on_all_ranks(folder, tiling):
    report = seen(folder, "petsc", tiling)
    assert "did not converge" in report["slow"] and "none_such" in report["wrong"]


@each_solver
@pytest.mark.parametrize("member", ["member-000", "member-001", "member-002"])
def test_members_in_groups_equal_those_of_dst_and_resume_exactly(folder, solver, member):
    whole = folder / f"{solver}-whole" / member
    assert_same(folder / "dst" / member, whole, tolerance=1e-8)
    assert_same(whole, folder / f"{solver}-parts" / member)
