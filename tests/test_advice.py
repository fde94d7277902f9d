"""An error advises what its reader can type: options on the command line, arguments in Python."""

import pytest

import pqglu
from pqglu.cli import main
from tests.support import small_config


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    output = {
        "directory": tmp_path_factory.mktemp("a --resume-b"),
        "snapshots": {"every": "1 steps"},
    }
    config = small_config(output=output)
    pqglu.Simulation(config, quiet=True).run()
    return config


@pytest.mark.parametrize(
    "call, advice",
    [
        (pqglu.Simulation, "resume=True to go on .*overwrite=True .* with output.directory"),
        (lambda c: pqglu.diagnose(c.output.directory, start="9 yr"), "`start` 9 yr is past"),
        (lambda c: pqglu.diagnose(c.output.directory, map_dx=3), "`map_dx` must pick"),
        (lambda c: pqglu.compare(*[c.output.directory] * 2, block=0), "`block` must be"),
        (lambda c: pqglu.calibrate(c.output.directory, "80 km"), "lower `modes`"),
        (lambda c: pqglu.calibrate(c.output.directory, "80 km", "."), "`output`: . is a folder"),
    ],
)
def test_python_is_advised_arguments(config, call, advice):
    with pytest.raises(pqglu.InputError, match=advice) as caught:
        call(config)
    assert "--" not in str(caught.value).replace(config.output.directory.name, "")


def test_a_path_stays_as_it_is(config):
    with pytest.raises(pqglu.InputError, match="a --resume-b"):
        pqglu.Simulation(config)


def test_the_command_line_is_advised_options(config, tmp_path, capsys):
    (tmp_path / "run.yaml").write_text(config.to_yaml())
    assert main(["run", str(tmp_path / "run.yaml")]) == 2
    assert "Add --resume to go on" in capsys.readouterr().err
