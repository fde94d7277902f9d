"""Units, lists and slips as people type them, in a file that extends one of ours."""

from functools import reduce

import pytest

from pqglu import InputError, load_config
from tests.support import ROOT

MIXED = "mixed_layer:\n  depth: 100\n  reference_temperature: 300\n  layer_temperature: "


@pytest.fixture
def load(tmp_path, monkeypatch):
    """The text starts on line 2 of mine.yaml."""
    monkeypatch.chdir(tmp_path)

    def load(text, *options):
        (tmp_path / "mine.yaml").write_text(f"extends: {ROOT}/run/det120.yaml\n{text}\n", "utf-8")
        return load_config("mine.yaml", options)

    return load


def lines(key, text):
    names = key.split(".")
    return "\n".join(f"{'  ' * depth}{name}:" for depth, name in enumerate(names)) + f" {text}"


@pytest.mark.parametrize(
    ("key", "texts", "value"),
    [
        ("physics.f0", "1e-4 1/s|1e-4 s-1|1e-4/s|1e-4 rad s^-1|8.64 1/day|10⁻⁴ s⁻¹", 1e-4),
        ("physics.beta", "2e-11 1/m/s|2e-11 m-1 s-1|2e-11 1/(m s)|2e-13 cm^{-1} s^{-1}", 2e-11),
        ("physics.a2", "100 m^2/s|100 m2 s-1|100 m²/s|1e6 cm**2/s|100 M2/S|100 [m ** 2 / s]", 100),
        ("layers.density", "1025 kg/m^3|1025kgm-3|1.025 g/cm3", 1025),
        ("wind.amplitude", "0.02 N/m2|0.2 dyn/cm^2|0.02 Pa|2e-5 (m/s)^2|0.2 cm2 s-2", 2e-5),
        ("time.dt", "30 Minutes|0.5 hr|1800 sec", 1800),
        ("layers.reduced_gravity", "[0.02 ms-2, 1 cm/s2]|0.02,0.01|0.02 m s-2, 0.01", (0.02, 0.01)),
        (
            "layers.thickness",
            "350, 750, 2900|350.0d0  750.0d0 2900.0d0|350,750,2900|(350, 750, 2900)|[350 750 2900]"
            "|350 m 750 m 2.9 km|350; 750; 2900|350m,750m,2900m,",
            (350, 750, 2900),
        ),
        ("parallel.tiles", "2,1|2 1|(2, 1)", (2, 1)),
        ("output.snapshots.variables", "psi, q|psi q|psi,q|('psi', 'q')", ("psi", "q")),
        ("closure.drift", ".false.|F|0", False),
        ("closure.form", "Energy conserving|“energy-conserving”", "energy-conserving"),
    ],
)
def test_it_is_read_as_it_was_meant(load, key, texts, value):
    for text in texts.split("|"):
        assert reduce(getattr, key.split("."), load(lines(key, text))) == value, text


def test_a_stress_is_divided_by_the_density_that_the_run_has(load):
    config = load("wind: {amplitude: 0.041 N m-2}", "layers.density=1.025 g/cm3")
    assert config.wind.amplitude == 4e-5
    assert config.with_values({"wind.amplitude": "0.082 Pa"}).wind.amplitude == 8e-5


@pytest.mark.parametrize("text", ["287 282", "287,282", "[13.85 °C, 8.85 degC]"])
def test_temperatures(load, text):
    assert load(MIXED + text).mixed_layer.layer_temperature == (287, 282)


def test_filter_widths_without_brackets(load):
    config = load("output:\n  residuals:\n    dx: 240 km\n    filter_width: 300 km, 400 km")
    assert config.output.residuals.filter_width == (300e3, 400e3)


@pytest.mark.parametrize(
    ("text", "place", "cure"),
    [
        (lines("layers.thickness", "350 750"), "3: layers.thickness", "[350, 750]"),
        (lines("layers.thickness", "350, x, 2900"), "3: layers.thickness[1]", "a length"),
        (lines("layers.thickness", "350,5"), "3: layers.thickness[0]", "decimal comma"),
        (lines("layers.thickness", "{350, 750}"), "3: layers.thickness", "square brackets"),
        (lines("layers.thickness", "[1, 2, 3] km"), "3", "with each value"),
        (lines("physics.f0", "1e-4 ms-1"), "3: physics.f0", "give a number in 1/s"),
        (lines("wind.amplitude", "10 m/s"), "3: wind.amplitude", "m2/s2 or N/m2"),
        ("physics:\n  a4 = 1e13", "2: physics", "with a colon"),
        ("physics:\n  a4 = 1e13\n  a2: 0", "3", "with a colon"),
        ("physics:\n  a2: 0\n  a4 = 1e13\n  slip: 0", "4", "with a colon"),
        ("physics:\n  a4 1e13", "2: physics", "with a colon"),
        ("physics.a4: 1e13", "2: physics.a4", "write a4 indented under physics."),
        ("output:\n  snapshots.evry: 1 d", "3: output.snapshots.evry", "under output.snapshots."),
        ("layers: {thickness: 350, 750, 2900}", "2: layers.thickness", "square brackets"),
        ("layers:\n  thickness:\n    -350\n    -750", "3: layers.thickness", "after each dash"),
        ("closure: {kind: off}", "2: closure.kind", "mean none?"),
        ("physics:\n  a4:1e13", "2: physics", "space after the colon"),
        ("physics:\n  - a4: 1e13", "2: physics", "Remove the dash"),
        ("physics:\n  # a4: 1e13", "2: physics", "has nothing under it"),
        ("physics: {<<: {a4: 1}}", "2: physics.<<", "merge keys"),
        ("closure: eof-p", "2: closure", "mean `closure: {kind: eof-p}`?"),
        ("wind: stress.nc", "2: wind", "mean `wind: {file: stress.nc}`?"),
        ("output: {residuals: {dx: 240}}", "2: output.residuals.dx", "dx = 240 km?"),
    ],
)
def test_a_slip_is_told_its_line_and_its_cure(load, text, place, cure):
    with pytest.raises(InputError) as caught:
        load(text)
    assert f"mine.yaml:{place}: " in str(caught.value) and cure in str(caught.value)


def test_a_clash_with_the_extended_file_names_the_users_line(load):
    with pytest.raises(InputError, match=r"paper.yaml:\d+: grid.lx.*grid.dx is from mine.yaml:2"):
        load("grid: {dx: 70 km}")
    with pytest.raises(InputError, match=r"grid.dx = 120 km\?.*grid.dx is from mine.yaml:2"):
        load("grid: {dx: 120}")


@pytest.mark.parametrize(
    ("key", "number"),
    [
        ("time.duration", "120.00D0"),
        ("time.duration", "3650"),
        ("output.snapshots.every", "15.0d0"),
        ("output.checkpoint.every", "1"),
        ("output.statistics.start", "20"),
        ("output.budget.block", "365"),
        ("closure.tau", "1"),
    ],
)
def test_days_or_years_with_no_unit_are_warned_of(load, key, number):
    (warning,) = load("", f"{key}={number}").warnings()
    assert warning.startswith(f"--set {key}: ") and "A bare number is in seconds" in warning
    for meant in f"{number} d", "3600", "4500":
        assert load("", f"{key}={meant}").warnings() == []
