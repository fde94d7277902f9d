"""What `bench --scaling` reports must add up, and its figure must show it."""

import json

import pytest
from PIL import Image

from pqglu.benchmark.figure import scaling_figure
from pqglu.benchmark.tables import scaling_table
from pqglu.cli import main
from pqglu.grid import Grid
from pqglu.parallel.cost import step_seconds
from pqglu.parallel.rates import Rates
from tests.support import pqglu_cli


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("scaling")


@pytest.fixture(scope="module")
def result(folder):
    (folder / "scaling.png").write_text("an earlier figure")
    options = "--scaling", "--seconds", "0.1", "--set", "parallel.tiles=[1, 3]", "--json"
    done = pqglu_cli("bench", "det120", *options, ranks=3, cwd=folder)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def test_strong_scaling_keeps_the_grid_and_weak_scaling_the_rows_of_a_rank(result):
    strong, weak = result["strong"], result["weak"]
    assert [(p["tiles"], p["ny"]) for p in strong] == [([1, 1], 40), ([2, 1], 40), ([1, 3], 40)]
    assert [(p["tiles"], p["ny"]) for p in weak] == [([1, 1], 14), ([2, 1], 28), ([3, 1], 42)]
    for series, ideal in (strong, [1, 2, 3]), (weak, [1, 1, 1]):
        for point, speed_up in zip(series, ideal, strict=True):
            measured = series[0]["seconds_per_step"] / point["seconds_per_step"]
            assert point["efficiency"] == pytest.approx(measured / speed_up)


def test_the_projection_follows_from_the_rates_that_it_reports(result):
    rates = Rates(**result["rates"])
    assert (rates.latency, rates.byte) == (2e-6, 1 / 10e9)
    assert rates.transform > 0 and rates.transform != Rates().transform
    points = {(point["dx"], point["ranks"]): point for point in result["projection"]}
    assert {(5e3, 1024), (1.25e3, 1024)} < set(points)
    one, many = (sum(step_seconds(Grid(768, 960, 5e3), 3, n, 1, rates).values()) for n in (1, 64))
    assert points[5e3, 64]["efficiency"] == pytest.approx(one / (64 * many))


def test_the_table_and_the_figure_tell_measurement_from_projection(result):
    table = scaling_table(result)
    assert table.count("scaling, measured") == table.count("Projection, not measured") == 2
    _, measured, projected = scaling_figure(result).axes
    assert "Projection" in projected.get_title()
    for line, name in zip(measured.lines, ("strong", "weak"), strict=True):
        assert line.get_xydata().tolist() == [[p["ranks"], p["efficiency"]] for p in result[name]]


def test_no_figure_is_replaced_unasked(result, folder, capsys):
    assert Image.open(folder / result["figure"]).format == "PNG"
    assert main(["bench", "--scaling", "--output", str(folder / "scaling.png")]) == 2
    assert "--overwrite" in capsys.readouterr().err
    assert (folder / "scaling.png").read_text() == "an earlier figure"
