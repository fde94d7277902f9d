"""A program written for the release of format 1 gives what it gave, and resumes what it ran."""

import json
import runpy
import shutil
from pathlib import Path

import pytest

HERE = Path(__file__).with_name("format1-python")


@pytest.mark.parametrize("resumed", [False, True])
def test_it_prints_the_releases_results(tmp_path, monkeypatch, capsys, resumed):
    """The stored run has a closure of the user's, and is in the middle of a budget's block."""
    if resumed:
        shutil.copytree(HERE / "run", tmp_path / "run")
    monkeypatch.setattr("sys.argv", ["program.py", str(tmp_path / "run"), "60"])
    runpy.run_path(HERE / "program.py")
    found, wanted = json.loads(capsys.readouterr().out), json.loads((HERE / "60.json").read_text())
    assert found.keys() == wanted.keys()
    for name, values in wanted.items():
        assert found[name] == pytest.approx(values, rel=1e-9, abs=0), name
