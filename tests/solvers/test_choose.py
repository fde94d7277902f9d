"""The keys that choose a solver, and the message when its library is missing."""

import re
import sys
import tomllib

import pytest

from pqglu import InputError, Simulation, load_config
from pqglu.cli import main
from pqglu.stepping.solvers.choose import EXTRAS
from tests.support import ROOT, small_config


@pytest.mark.parametrize("name", EXTRAS)
def test_a_missing_library_is_bad_input_with_the_command_that_installs_it(
    name, tmp_path, monkeypatch
):
    monkeypatch.setitem(sys.modules, EXTRAS[name].module, None)
    config = small_config(**{"parallel.solver": name, "output.directory": tmp_path / "out"})
    with pytest.raises(InputError, match=f"parallel.solver: {name} needs .* not installed") as bad:
        Simulation(config)
    assert not list(tmp_path.iterdir())
    extras = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    (requirement,) = extras["optional-dependencies"][name]
    command = str(bad.value).split("`")[1]
    assert " -m pip install " in command and requirement.partition(">")[0] in command.split()


def test_check_names_the_solver_and_refuses_a_missing_one(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "petsc4py", None)
    check = ["check", str(ROOT / "run/det120.yaml")]
    assert main(check) == 0 and re.search(r"\nSolver +dst\n", capsys.readouterr().out)
    assert main([*check, "--set", "parallel.solver=petsc"]) == 2
    assert "pip install petsc petsc4py" in capsys.readouterr().err


def test_a_library_that_does_not_load_gives_the_loaders_reason(tmp_path, monkeypatch):
    (tmp_path / "mpi4py_fft.py").write_text("raise ImportError('libfftw3.so.3: no such file')")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "mpi4py_fft", raising=False)
    with pytest.raises(InputError, match="libfftw3.so.3.*--force-reinstall"):
        Simulation(small_config(**{"parallel.solver": "fft", "output.directory": tmp_path / "o"}))


def test_petsc_options_are_read_as_on_its_command_line_and_kept_in_the_configuration(tmp_path):
    line = "-KSP_monitor  -ksp_rtol 1e-6\n-shift -1.5 -ksp_rtol 1e-12 -ksp_view :a/b.txt -last"
    config = small_config(parallel={"solver": "PETSc", "petsc_options": line})
    assert config.parallel.petsc_values() == {
        "ksp_monitor": "",
        "ksp_rtol": "1e-12",
        "shift": "-1.5",
        "ksp_view": ":a/b.txt",
        "last": "",
    }
    (tmp_path / "resolved.yaml").write_text(config.to_yaml())
    assert load_config(tmp_path / "resolved.yaml") == config


@pytest.mark.parametrize(
    "options",
    ["ksp_rtol 1e-6", "-ksp_rtol=1e-6", "-ksp_rtol 1 2", "--ksp_view", "–ksp_view", {"a": 1}, 3],
)
def test_other_petsc_options_are_refused_with_an_example(options):
    with pytest.raises(InputError, match="parallel.petsc_options: expected .* '-ksp_rtol 1e-12"):
        small_config(**{"parallel.petsc_options": options})
