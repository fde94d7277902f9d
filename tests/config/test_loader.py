"""Files, `extends` and overrides: what loads, and what each mistake is told."""

import pickle
from pathlib import Path

import numpy as np
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from pqglu.config import Config, load_config, parse_config
from pqglu.errors import InputError
from pqglu.keys.origins import dotted
from pqglu.keys.sections import all_keys
from tests.support import SMALL, small_config

TEXT = """\
grid: {lx: 640 km, ly: 800 km, dx: 40 km}
layers:
  thickness: [350, 750, 2900]
  reduced_gravity: [0.025, 0.0125]
physics:
  f0: 9.37456e-5
  beta: 1.7536e-11
  a4: 5e11
  ekman_depth: 2
  slip: 0.2
wind: {amplitude: 2e-5}
time: {dt: 1200 s, duration: 10 steps}
"""
MIXED = "mixed_layer={depth: 100, layer_temperature: [287, 282], reference_temperature: 300}"
NOISE = "closure={kind: eof, basis: b.nc}"


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def load(content=TEXT, overrides=()):
    Path("run.yaml").write_bytes(content.encode() if isinstance(content, str) else content)
    return load_config("run.yaml", overrides)


def refusal(content=TEXT, overrides=()):
    with pytest.raises(InputError) as caught:
        load(content, overrides)
    return str(caught.value)


def test_values_are_in_si_units_with_defaults(tmp_path):
    config = load(overrides=["closure.kind=EOF-P", "closure.basis=b.nc", "closure.drift=no"])
    assert (config.make_grid().nx, config.make_grid().ny, config.grid.dx) == (16, 20, 40e3)
    assert config.make_layers().deformation_radii == pytest.approx([39296, 22331], abs=1)
    assert (config.closure.kind, config.closure.drift) == ("eof-p", False)
    assert config.output.directory == tmp_path / "out" / "run"
    assert config.output.snapshots.every.seconds == 15 * 86400


@pytest.mark.parametrize(
    "content",
    [
        TEXT.encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        TEXT.encode("utf-16-be"),
        TEXT.replace("\n", "\r\n"),
        ("# Mémin, 40°N\n" + TEXT).encode("cp1252"),
        TEXT.replace(" ", "\u00a0"),
        TEXT.replace("-", "\u2212"),
        TEXT.replace("5e11", "5.D+11").replace("40 km}", "40KM}"),
        TEXT.replace("350, 750, 2900", "350,750,2900").replace("0.025, ", "0.025,"),
        f"---\n{TEXT}---\n",
        ("# é 😀\n" + TEXT).replace("350, 750, 2900", "350,750,2900").replace("\n", "\r"),
    ],
    ids=range(11),
)
def test_files_as_people_save_them(content):
    assert load(content) == small_config()


def test_all_problems_come_at_once_with_their_lines():
    text = (
        TEXT.replace("640 km", "650 km")
        .replace("ekman_depth", "ekman_dept")
        .replace("1200 s", "1200 km")
        .replace("  a4: 5e11\n", "  a4: 5e11\n  a4: 1e11\n")
    )
    heading, *lines = refusal(text, ["wind.amplitude=nan"]).split("\n  ")
    assert "5 problems" in heading
    assert lines[0].startswith("--set wind.amplitude: must be finite")
    assert lines[1].startswith("run.yaml:1: grid.lx: 650 km is 16.25 cells")
    assert lines[2].startswith("run.yaml:9: physics.a4: is given twice, first on line 8")
    assert (
        lines[3]
        == "run.yaml:10: physics.ekman_dept: unknown key. Did you mean physics.ekman_depth?"
    )
    assert lines[4].startswith("run.yaml:13: time.dt: the unit 'km'")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("  a4", "\ta4", "run.yaml:8: YAML does not allow a tab"),
        ("0.2\n", "0,2\n", "run.yaml:10: physics.slip: '0,2' has a decimal comma"),
        ("dx: 40 km", "dx: 2,5 km", "run.yaml:1: grid.dx: '2,5 km' has a decimal comma"),
        ("[0.025, 0.0125]", "[0,025]", "run.yaml:4: layers.reduced_gravity[0]: '0,025' has a dec"),
        ("[350, 750, 2900]", "[350,5, 750]", "run.yaml:3: layers.thickness[0]: '350,5' has a dec"),
        ("  beta: 1.7536e-11\n", "", "run.yaml:5: physics.beta: is missing"),
        ("  beta", "  betta", "run.yaml:7: physics.betta: unknown key. Did you mean physics.beta?"),
        ("wind: {amplitude: 2e-5}", "seed: 3", "run.yaml:11: seed: unknown key. Did you mean clos"),
        ("{amplitude: 2e-5}", "2e-5", "run.yaml:11: wind: expected a group of keys"),
        ("2e-5}", "2e-5, file: w.nc}", "run.yaml:11: wind.file: give either"),
        ("amplitude: 2e-5", "amplitude:2e-5", "run.yaml:11: wind.amplitude:2e-5: unknown key. Put"),
        ("2900]", "2900", "run.yaml:4: not valid YAML"),
        ("0.2\n", "!!python/name:os.getcwd\n", "run.yaml:10: tags"),
        (TEXT, TEXT + "---\n" + TEXT, "run.yaml:13: a second document"),
        ("  a4", "  \ta4", "run.yaml:8: YAML does not allow a tab"),
        (TEXT, f"```yaml\n{TEXT}```\n", "run.yaml:1: this is a fence from Markdown"),
        ("0.2\n", "0.2\x0c\n", "run.yaml:10: this is not text: it holds the character 0x0c"),
        (TEXT, "# nothing\n", "run.yaml: the file is empty"),
        (TEXT, "CDF\x01", "run.yaml: this is a netCDF file"),
    ],
    ids=range(19),
)
def test_one_mistake_gives_one_message(old, new, message):
    assert refusal(TEXT.replace(old, new)).startswith(message)


def test_pyyaml_without_libyaml_reads_the_same(monkeypatch):
    comma = ("# é 😀\r\n" + TEXT).replace("dx: 40 km", "dx: 2,5 km")
    expected = load(overrides=["mixed_layer=~"]), refusal(comma)
    monkeypatch.setattr("pqglu.keys.document.LOADER", yaml.BaseLoader)
    assert (load(overrides=["mixed_layer=~"]), refusal(comma)) == expected
    assert "decimal comma" in expected[1]


def test_a_code_page_in_a_path_is_not_guessed():
    content = (TEXT + "initial: {file: é.nc}").encode("cp1252")
    assert refusal(content).startswith("run.yaml:13: a character outside a comment is not UTF-8")


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (["grid.lx=280km"], "grid.lx: 280 km is 7 cells"),
        (["grid.dx=0"], "grid.dx: must be positive"),
        (["physics.f0=0"], "physics.f0: must be nonzero"),
        (["physics.a2=-1"], "physics.a2: must be 0 or more"),
        (["layers.thickness=4000"], "layers.reduced_gravity: needs one value per interface"),
        (["time.dt=2 steps"], "time.dt: the unit 'steps'"),
        (["closure.kind=eof"], "needs closure.basis"),
        ([NOISE, "time.filter=raw", "time.raw_nu=0"], "noise needs a time filter"),
        ([NOISE, "closure.increments=x.nc", "ensemble.members=2"], "the same draws"),
        (["parallel.tiles=4"], "a list of 2 values"),
        ([MIXED, "layers={thickness: 400, reduced_gravity: []}"], "two layers or more"),
        ([MIXED, "mixed_layer.layer_temperature=[282, 287]"], "must be warmer"),
        ([MIXED, "mixed_layer.reference_temperature=27"], "in kelvin"),
        (["output.snapshots.variables=[psi, sst]"], "sst needs a mixed_layer"),
        (["output.snapshots.variables=vorticty"], "Did you mean vorticity?"),
        (["output.snapshots.every=0"], "must be positive"),
        (["output.residuals.dx=100km"], "no multiple of grid.dx"),
        (["output.residuals.dx=120km"], "does not divide the basin"),
        (["output.residuals.dx=160km"], "leaves 4 cells along a side, and a run needs 8"),
        (["output.residuals={dx: 80km, filter_width: 60km}"], "too narrow"),
        (["time.dt"], "expected KEY=VALUE"),
    ],
)
def test_unphysical_or_inconsistent_values(overrides, message):
    told = refusal(overrides=overrides)
    assert message in told and "\n" not in told


def test_one_layer_in_the_south_on_an_f_plane():
    values = ["layers={thickness: 4 km, reduced_gravity: []}", "physics={f0: -1e-4, beta: 0}"]
    assert load(overrides=values).make_layers().thickness == (4000,)


def test_extends_merges_groups_and_keeps_each_path_with_its_file(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    Path("déjà vu").mkdir()
    Path("déjà vu/base.yaml").write_text(TEXT + "closure: {kind: eof, basis: b.nc}", "utf-8")
    config = load(
        "extends: déjà vu/base.yaml\nphysics: {slip: 1}\nwind: {file: ~/w.nc}\n",
        ["initial.file=[a] *: #1.nc"],
    )
    assert (config.physics.slip, config.physics.a4) == (1, 5e11)
    assert config.closure.basis == tmp_path / "déjà vu/b.nc"
    assert (config.wind.amplitude, config.wind.file) == (0, tmp_path / "home/w.nc")
    assert config.initial.file == tmp_path / "[a] *: #1.nc"
    assert config.where("closure.basis") == "déjà vu/base.yaml:13: closure.basis"
    assert config.where("initial.file") == "--set initial.file"
    assert config.with_values({"time.dt": 60}).where("physics.slip") == "run.yaml:2: physics.slip"


def test_a_cycle_or_a_missing_parent_is_named():
    Path("other.yaml").write_text("\nextends: run.yaml")
    assert refusal("extends: other.yaml") == (
        "other.yaml:2: extends: the files extend each other in a cycle: "
        "run.yaml -> other.yaml -> run.yaml"
    )
    assert refusal("extends: no.yaml").startswith("run.yaml:1: extends: cannot read no.yaml")


def test_overrides_switch_things_off_and_on():
    off = ["closure.kind=none", "output.snapshots=false", "mixed_layer=", "output.statistics=true"]
    config = load(overrides=[NOISE, MIXED, *off])
    assert (config.closure.kind, config.mixed_layer, config.output.snapshots) == (
        "none",
        None,
        None,
    )
    assert config.output.statistics.block.seconds == 365 * 86400


def test_python_values_leave_their_sources_unchanged(tmp_path):
    mapping = SMALL | {"initial": {"file": "a.nc"}}
    config = parse_config(mapping, tmp_path / "base")
    changed = config.with_values({"layers.thickness": np.array([1.0, 2, 3]), "time.dt": np.int8(9)})
    assert (changed.layers.thickness, changed.time.dt, config.time.dt) == ((1, 2, 3), 9, 1200)
    assert changed.initial.file == tmp_path / "base/a.nc"
    assert "output" not in mapping
    assert pickle.loads(pickle.dumps(changed)) == changed


def test_the_resolved_text_loads_back_equal():
    more = ["output.residuals.dx=80km", "time.duration=0.1 s", "initial.file=é\u00a0 010: no"]
    config = load(overrides=[NOISE, MIXED, *more])
    assert load(config.to_yaml()) == config
    assert parse_config(yaml.safe_load(config.to_yaml())) == config


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (TEXT + "#" * 1_000_000, "at most 1 MB"),
        ("grid: " + "[" * 5000, "at most 32 deep"),
        ("a0: &a0 [1]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}]\n" for n in range(40)), "32 deep"),
        (
            "a0: &a0 1\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(30)),
            "alias",
        ),
        ("grid: &self [*self]", "no anchor"),
    ],
    ids=["size", "depth", "depth by aliases", "aliases", "recursion"],
)
def test_limits(content, message):
    assert message in refusal(content)


PIECES = st.sampled_from(
    [*"[]{}:,-#&*!|>'\"\\\t\n ?~%01", ": ", "\n  ", "1e30", "1e-30", "null", "km", "true", "---"]
)
NOISY = st.lists(PIECES, max_size=6).map("".join) | st.text(max_size=8)
KEYS = st.sampled_from([dotted(key) for key, _ in all_keys(Config)] + ["extends"]) | NOISY
OBJECTS = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.binary() | NOISY,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(KEYS, inner, max_size=2),
    max_leaves=4,
)


DOUBTED = ("step", "time.dt", "wind.amplitude", "closure.basis", "ensemble.members")


def valid_or_refused(content, overrides):
    try:
        config = load(content, overrides)
    except InputError as error:
        assert str(error)
    else:
        assert load(config.to_yaml()) == config
        assert all(any(key in warning for key in DOUBTED) for warning in config.warnings())


@settings(max_examples=200)
@given(st.integers(0, len(TEXT)), st.integers(0, 9), NOISY.map(str.encode) | st.binary(max_size=4))
def test_any_file_is_valid_or_refused(at, cut, inserted):
    valid_or_refused(TEXT[:at].encode() + inserted + TEXT[at + cut :].encode(), ())


@settings(max_examples=200)
@given(st.lists(st.builds("{}={}".format, KEYS, NOISY), max_size=2))
def test_any_option_is_valid_or_refused(options):
    valid_or_refused(TEXT, options)


@given(st.dictionaries(KEYS, OBJECTS, max_size=2))
def test_any_python_override_is_valid_or_refused(values):
    valid_or_refused(TEXT, values)
