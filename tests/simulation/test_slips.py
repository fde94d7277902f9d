"""What a newcomer gets wrong is told in words, with the cure."""

from types import SimpleNamespace

import numpy as np
import pytest
import xarray

from pqglu import InputError, Simulation, build_model, open_run
from pqglu.cli import main
from pqglu.diagnostics.records import open_records
from tests.simulation.runs import run
from tests.support import small_config


class Still:
    terms = ("nothing",)

    def add_tendency(self, model, tendency):
        tendency.add("nothing", 0)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("run")
    run(small_config(**{"output.directory": path, "output.snapshots.every": "5 steps"}))
    return path


@pytest.mark.parametrize("make", [Simulation, build_model])
def test_arguments_of_the_wrong_kind(make):
    with pytest.raises(InputError, match="load_config"):
        make("run/det120.yaml")
    with pytest.raises(InputError, match="closure=mine"):
        make(small_config(), Still())
    for closure in Still, print, SimpleNamespace(terms="drag", add_tendency=print):
        with pytest.raises(InputError, match="add_tendency"):
            make(small_config(), closure=closure)


def test_a_missing_basis_is_named_with_its_key(tmp_path):
    closure = {"kind": "eof", "basis": tmp_path / "absent.nc"}
    with pytest.raises(InputError, match=r"closure\.basis: .*absent\.nc"):
        Simulation(small_config(closure=closure, output={"directory": tmp_path}))


def test_an_empty_output_is_not_the_working_directory(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.yaml").write_text(small_config().to_yaml())
    assert main(["run", "a.yaml", "--output", ""]) == 2
    assert "--output: is empty" in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ["a.yaml"]


def test_a_run_given_as_the_initial_file(folder):
    with pytest.raises(InputError, match=r"initial\.file: .*restart\.nc"):
        build_model(small_config(initial={"file": folder}))


@pytest.mark.parametrize("reader", [open_run, open_records])
def test_the_snapshots_folder_given_as_the_run(folder, reader):
    with pytest.raises(InputError, match="only a part of a run"):
        reader(folder / "snapshots")


def test_snapshots_saved_from_xarray_keep_their_layers(folder, tmp_path):
    data = open_run(folder).isel(time=[1, 2])
    data.to_netcdf(tmp_path / "saved.nc")
    (records,) = open_records(tmp_path / "saved.nc")
    assert records.config.layers == small_config().layers
    assert records.times.tolist() == [6000, 12000]
    assert (records.read(1) == data.psi[1]).all()


@pytest.mark.parametrize("command", ["check", "run"])
def test_a_state_with_flow_through_a_wall(command, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    psi = np.zeros((3, 21, 17))
    psi[1, -1, 5] = 100
    xarray.Dataset({"psi": (("layer", "y", "x"), psi)}).to_netcdf("leaky.nc")
    (tmp_path / "a.yaml").write_text(small_config().to_yaml())
    assert main([command, "a.yaml", "--set", "initial.file=leaky.nc"]) == 2
    assert "leaky.nc, psi varies by 100" in capsys.readouterr().err


def test_replayed_draws_cannot_serve_another_member():
    config = small_config(closure={"kind": "eof", "basis": "basis.nc", "increments": "xi.nc"})
    with pytest.raises(InputError, match="member 3 the same draws"):
        Simulation(config, member=3)
