import os
import signal

import numpy as np
import pytest
import xarray

from pqglu import BlowUpError, InputError, Simulation, build_model, open_run
from tests.simulation.runs import assert_same, contents, noisy_config, read, results, run
from tests.support import ncdump_header, small_config

FIELDS = ["psi", "q", "u", "v", "vorticity", "sst"]


def config_in(folder, **values):
    return small_config(**{"output.directory": folder, **values})


@pytest.fixture(scope="module")
def everything(tmp_path_factory, basis):
    """A run with every kind of file."""
    values = {
        "output.snapshots": {"variables": FIELDS, "precision": "float32", "compression": 1},
        "output.statistics": {"every": "4 steps", "block": "24 steps"},
        "output.residuals": {"every": "9 steps", "dx": ["80 km"]},
    }
    config = noisy_config(tmp_path_factory.mktemp("é [a] *"), basis, 45, **values)
    run(config)
    return config


@pytest.mark.parametrize("engine", ["netcdf4", "h5netcdf"])
def test_xarray_opens_every_file(everything, engine):
    paths = list(everything.output.directory.rglob("*.nc"))
    assert {"snapshots", "statistics", "80km"} < {path.parent.name for path in paths}
    for path in paths:
        with xarray.open_dataset(path, engine=engine) as data:
            assert data.time.dt.calendar == "noleap"
            assert data.configuration == everything.to_yaml()
            assert (data.format_version, bool(data.pqglu_version)) == (1, True)
            assert not any("phony" in name for name in data.dims)
            for variable in data.load().variables.values():
                assert "units" in variable.attrs | variable.encoding


def test_ncdump_opens_every_file(everything):
    for path in everything.output.directory.rglob("*.nc"):
        header = ncdump_header(path)
        assert 'time:calendar = "noleap"' in header
        assert "phony" not in header


def test_snapshots_hold_the_fields_of_a_model_stepped_by_hand(everything):
    data, model = open_run(everything.output.directory), build_model(everything)
    assert data.u.dims == ("time", "layer", "yc", "x")
    for record, step in enumerate([0, 8, 15, 23, 30, 38, 45]):
        model.step(step - model.clock.step)
        for name in FIELDS:
            expected = model.get(name).astype("f4")
            np.testing.assert_array_equal(data[name][record].values, expected, strict=True)


def test_nothing_is_written_before_run(tmp_path):
    Simulation(config_in(tmp_path / "out"), overwrite=True)
    with pytest.raises(InputError, match="initial.file"):
        Simulation(config_in(tmp_path / "out", initial={"file": tmp_path / "absent.nc"}))
    assert not os.listdir(tmp_path)


def test_callbacks_follow_their_schedule_across_a_stop(tmp_path):
    simulation, steps = Simulation(config_in(tmp_path), quiet=True), []
    simulation.add_callback(lambda model: steps.append(model.clock.step), every="50 min")
    simulation.add_callback(lambda model: simulation.stop(), every="1 yr", start="4 steps")
    assert not simulation.run()
    assert read(tmp_path / "restart.nc")["step"] == 5
    assert simulation.run()
    assert steps == [0, 3, 5, 8, 10]
    with pytest.raises(InputError, match="every"):
        simulation.add_callback(print, every="0 d")


@pytest.mark.parametrize("number", [signal.SIGUSR1, signal.SIGTERM, signal.SIGINT])
def test_a_signal_stops_the_run_with_a_checkpoint(tmp_path, basis, number):
    handler = signal.getsignal(number)
    simulation = Simulation(noisy_config(tmp_path / "parts", basis, 20), quiet=True)
    simulation.add_callback(lambda _: signal.raise_signal(number), "1 yr", start="7 steps")
    assert not simulation.run()
    assert signal.getsignal(number) is handler
    assert read(tmp_path / "parts/restart.nc")["step"] == 8
    run(noisy_config(tmp_path / "parts", basis, 20), resume=True)
    run(noisy_config(tmp_path / "whole", basis, 20))
    assert_same(tmp_path / "whole", tmp_path / "parts")


class Kick:
    """Adds `size` to the PV tendency in the step that ends at step 6."""

    terms = ("kick",)

    def __init__(self, size):
        self.size = size

    def add_tendency(self, model, tendency):
        tendency.add("kick", self.size if model.clock.step == 5 else 0.0)


@pytest.mark.parametrize("size", [np.nan, 1e-3])
def test_a_blow_up_keeps_the_last_good_checkpoint(tmp_path, size):
    every = {"output.checkpoint.every": "3 steps", "output.snapshots.every": "1 steps"}
    with pytest.raises(BlowUpError, match="blew up.*checkpoint of step 3 is kept"):
        run(config_in(tmp_path, **every), closure=Kick(size))
    kept = results(tmp_path)
    assert kept["step"] == 3
    assert kept["snapshots/step"].tolist() == [0, 1, 2, 3, 4, 5]
    run(config_in(tmp_path, **every), resume=True)
    assert results(tmp_path)["snapshots/step"].tolist() == list(range(11))


def assert_refused(folder, config, message, **options):
    before = contents(folder)
    with pytest.raises(InputError, match=message):
        run(config, **options)
    assert contents(folder) == before


def test_output_is_replaced_only_when_asked_and_only_ours(tmp_path):
    run(config_in(tmp_path, **{"output.checkpoint.every": "3 steps", "output.snapshots.every": 60}))
    run(config_in(tmp_path / "nested"))
    assert_refused(tmp_path, config_in(tmp_path), "already holds a run")
    for name in ("notes.txt", "snapshots/mean.nc"):
        (tmp_path / name).write_text("mine")
    nested = contents(tmp_path / "nested")
    run(config_in(tmp_path), overwrite=True)
    assert contents(tmp_path / "nested") == nested
    assert sorted(os.listdir(tmp_path)) == ["nested", "notes.txt", "restart.nc", "snapshots"]
    assert sorted(os.listdir(tmp_path / "snapshots")) == ["mean.nc", "step-000000000000.nc"]


def test_overwrite_spares_the_runs_own_input(tmp_path):
    run(config_in(tmp_path / "out"))
    (tmp_path / "link.nc").symlink_to(tmp_path / "out/restart.nc")
    for name in ("out/restart.nc", "link.nc"):
        config = config_in(tmp_path / "out", initial={"file": tmp_path / name})
        assert_refused(tmp_path, config, "initial.file.*overwrite=True would clear", overwrite=True)


@pytest.mark.parametrize("engine", ["scipy", "h5netcdf"])
def test_another_programs_restart_file_is_never_replaced(tmp_path, engine):
    xarray.Dataset({"po": 1.0}).to_netcdf(tmp_path / "restart.nc", engine=engine)
    for option in ("overwrite", "resume"):
        assert_refused(tmp_path, config_in(tmp_path), "not written by pqglu", **{option: True})


def test_a_run_that_comes_second_is_refused(tmp_path):
    first, second, third = (Simulation(config_in(tmp_path), quiet=True) for _ in range(3))

    def intrude(model):
        assert_refused(tmp_path, config_in(tmp_path), "in use", overwrite=True)
        with pytest.raises(InputError, match="in use"):
            second.run()

    first.add_callback(intrude, every="1 yr", start="5 steps")
    assert first.run()
    with pytest.raises(InputError, match="Another run has written"):
        third.run()


def test_a_file_in_the_folders_place_is_refused(tmp_path):
    (tmp_path / "out").write_text("mine")
    assert_refused(tmp_path, config_in(tmp_path / "out/a"), "is not a folder")
