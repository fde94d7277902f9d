"""Starts the tests of on_ranks.py on 16 ranks. pytest-mpi itself has no guard against deadlock."""

from xml.etree import ElementTree

import pytest

from tests.scaling import on_ranks
from tests.support import run_script

TESTS = [name for name in vars(on_ranks) if name.startswith("test_")]


@pytest.fixture(scope="module")
def outcomes(tmp_path_factory):
    """Each test's failures, errors and skips. All ranks assert the same, so the first reports."""
    report = tmp_path_factory.mktemp("scaling") / "report.xml"
    done = run_script(on_ranks.__file__, report, ranks=16, timeout=600)
    assert report.exists(), done.stdout + done.stderr
    cases = ElementTree.parse(report).iter("testcase")
    found = {case.get("name"): [f"{part.tag}: {part.text}" for part in case] for case in cases}
    assert done.returncode == 0 or any(found.values()), done.stdout + done.stderr
    return found


@pytest.mark.parametrize("test", TESTS)
@pytest.mark.parametrize("tiles", [f"{py}x{px}" for py, px in on_ranks.TILES])
def test_on_tiles(outcomes, tiles, test):
    faults = outcomes[f"{test}[{tiles}]"]
    assert not faults, "\n".join(faults)
