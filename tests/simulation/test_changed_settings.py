"""A resume with other settings gives what they describe, says what it cannot give, or refuses."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from pqglu import InputError, Simulation, __version__, calibrate, diagnose, load_config
from pqglu.io.checkpoint import read_header
from pqglu.io.netcdf import get_text, open_file
from pqglu.io.segments import list_segments
from tests.simulation.budgets import misfit, series
from tests.simulation.runs import assert_same, contents, noisy_config, read, run
from tests.support import pqglu_cli, small_config

STATISTICS = {"every": "2 h", "block": "12 h"}
BUDGET = {"every": "4 h", "block": "12 h"}
BOTH = {"statistics": STATISTICS, "budget": BUDGET}


def settings(folder, hours, values=(), **output):
    output = {"directory": folder, "snapshots": False} | output
    return small_config(output=output).with_values({"time.duration": f"{hours} h", **dict(values)})


def go(folder, hours, values=(), **output):
    run(settings(folder, hours, values, **output), resume=True)
    return folder


def hours_of(statistics):
    return [24 * (time.day - 1) + time.hour for time in statistics["time"].values]


def joined(folder):
    blocks = [xr.load_dataset(path) for path in sorted((folder / "statistics").iterdir())]
    return xr.concat(blocks, "time", data_vars="all", join="outer")


def ends_of_blocks(folder):
    return [each.times[0] / 3600 for each in list_segments(folder / "statistics")]


def assert_same_moments(one, other):
    assert hours_of(one) == hours_of(other)
    for name in "psi_mean", "psi_std", "eke", "epe":
        np.testing.assert_allclose(one[name], other[name], 1e-9, 1e-9 * other[name].max().item())


def test_outputs_that_are_switched_off_keep_their_unfinished_blocks(tmp_path):
    before = diagnose(go(tmp_path, 18, **BOTH))
    go(go(tmp_path, 20), 30)
    after = diagnose(tmp_path)
    assert_same_moments(after, before)
    np.testing.assert_array_equal(after["cycle_work"], before["cycle_work"])
    assert series(tmp_path)["time"].tolist() == [3600 * n for n in (0, 4, 8, 12, 16, 18)]
    assert misfit(tmp_path) < 1e-8
    assert "they end at 0.75 d, though the run has reached 1.25 d" in after.notes

    again = diagnose(go(tmp_path, 50, **BOTH))
    assert hours_of(again) == [*range(0, 19, 2), *range(32, 51, 2)]
    assert "to 0.5833 d apart" in again.notes and "lacks 0.75 d to 1.333 d" in again.notes


def test_switching_off_at_the_end_of_a_record_adds_no_empty_one(tmp_path):
    go(go(tmp_path, 12, budget=BUDGET), 14)
    assert series(tmp_path)["step"].tolist() == [0, 12, 24, 36]
    assert series(tmp_path, "cycle")["step"].tolist() == [36]


@pytest.mark.parametrize("output", [BOTH, {}])
def test_a_killed_resume_that_closed_the_blocks_leaves_no_trace(tmp_path, output):
    killed, spared = (go(tmp_path / name, 18, **BOTH) for name in ("killed", "spared"))
    checkpoint = (killed / "restart.nc").read_bytes()
    (go(killed, 19) / "restart.nc").write_bytes(checkpoint)
    assert_same_moments(diagnose(killed), diagnose(spared))
    go(killed, 30, **output), go(spared, 30, **output)
    for name in "statistics", "budget", "cycle":
        paths = sorted((spared / name).iterdir())
        assert [each.path.name for each in list_segments(killed / name)] == [p.name for p in paths]
        for path in paths:
            np.testing.assert_equal(read(killed / name / path.name), read(path))


def test_blocks_are_closed_on_any_tiles(tmp_path):
    go(go(tmp_path / "one", 6, **BOTH), 8)
    (tmp_path / "two.yaml").write_text(settings(go(tmp_path / "two", 6, **BOTH), 8).to_yaml())
    done = pqglu_cli("run", tmp_path / "two.yaml", "--resume", ranks=2, timeout=120)
    assert done.returncode == 0, done.stderr
    assert_same(tmp_path / "one", tmp_path / "two", 1e-9)


@pytest.mark.parametrize("start, every", [("24 h", "2 h"), ("12 h", "2 h"), ("20 h", "3 h")])
def test_a_later_start_leaves_the_earlier_samples_out(tmp_path, start, every):
    later = {"statistics": STATISTICS | {"start": start, "every": every}}
    later["budget"] = BUDGET | {"start": start}
    resumed = diagnose(go(go(tmp_path / "resumed", 18, **BOTH), 40, **later))
    unbroken = diagnose(go(tmp_path / "unbroken", 40, **later))
    assert_same_moments(resumed, unbroken)
    np.testing.assert_allclose(resumed["cycle_energy"], unbroken["cycle_energy"], 1e-9)
    assert "statistics.start" in resumed.notes and "budget.start" in resumed.notes
    assert hours_of(diagnose(tmp_path / "resumed", start=0))[:10] == list(range(0, 19, 2))


def test_a_later_start_of_the_snapshots_does_so_too(tmp_path):
    go(tmp_path, 10, snapshots={"every": "2 h"})
    result = diagnose(go(tmp_path, 16, snapshots={"every": "2 h", "start": "8 h"}))
    assert hours_of(result) == [8, 10, 12, 14, 16] and "snapshots.start" in result.notes
    assert hours_of(diagnose(tmp_path, start="2 h"))[0] == 2


@pytest.mark.parametrize("pause", [False, True])
@pytest.mark.parametrize(
    "change, message, cure",
    [
        ({"every": "3 h"}, "statistics.every.*every 2 h up to 0.75 d.*start to", "70000 s"),
        ({"start": "4 h"}, "statistics.start.*cannot be split. Give 0 s, or 37200 s", "37200 s"),
        ({"start": "14 h"}, "statistics.start.*cannot be split. Give 12 h", "12 h"),
    ],
)
def test_samples_that_cannot_be_told_apart_are_refused(tmp_path, change, message, cure, pause):
    go(tmp_path, 18, statistics=STATISTICS)
    before = contents(go(tmp_path, 18 + pause, statistics=not pause and STATISTICS))
    with pytest.raises(InputError, match=message):
        Simulation(settings(tmp_path, 30, statistics=STATISTICS | change), resume=True)
    assert contents(tmp_path) == before
    Simulation(
        settings(tmp_path, 30, statistics=STATISTICS | change | {"start": cure}), resume=True
    )


def test_an_earlier_start_is_said_to_come_too_late(tmp_path, capsys):
    go(tmp_path, 10, statistics=STATISTICS | {"start": "8 h"})
    result = diagnose(go(tmp_path, 16, statistics=STATISTICS))
    assert "output.statistics.start: the run has passed 0 s" in capsys.readouterr().err
    assert "they begin at 0.3333 d, not at 0 s" in result.notes


def test_another_block_length_changes_no_moment(tmp_path):
    shorter = STATISTICS | {"block": "4 h"}
    resumed = go(go(tmp_path / "resumed", 18, statistics=STATISTICS), 30, statistics=shorter)
    result = diagnose(resumed)
    assert_same_moments(result, diagnose(go(tmp_path / "unbroken", 30, statistics=shorter)))
    assert ends_of_blocks(resumed) == [10, 18, 22, 26, 30]
    assert not result.notes
    assert joined(resumed)["statistics_ke"].count() == 16


@pytest.mark.parametrize(
    "key, value",
    [("physics.a4", 1e11), ("time.dt", 900), ("closure.smagorinsky.coefficient", 0.1)],
)
def test_other_equations_start_a_block_and_are_noted(tmp_path, key, value):
    output = BOTH | {"snapshots": {"every": "2 h"}}
    go(go(tmp_path, 18, **output), 40, {key: value}, **output)
    note = diagnose(tmp_path).notes
    assert f"At 0.75 d, {key.removesuffix('.coefficient')} changed" in note
    assert "--start 20h takes the later ones" in note
    later = diagnose(tmp_path, start="20h")
    assert (later.route, hours_of(later)[0], later.notes) == ("statistics", 20, "")
    assert ends_of_blocks(tmp_path) == [10, 18, 22, 34]
    ends = np.concatenate([each.times for each in list_segments(tmp_path / "cycle")])
    assert ends.tolist() == [3600 * n for n in (12, 18, 24, 36)]
    assert abs(later["cycle_imbalance"]).max() < 1e-8 * abs(later["cycle_work"]).max()
    with open_file(tmp_path / "statistics/step-000000000054.nc") as file:
        assert get_text(file, "configuration") == settings(tmp_path, 18, **output).to_yaml()


def test_what_leaves_the_results_alone_closes_no_block(tmp_path, basis):
    values = {"output.statistics": STATISTICS, "output.budget": BUDGET}
    run(noisy_config(tmp_path / "whole", basis, 60, **values))
    residuals = {"output.residuals": {"dx": "80 km", "start": "1 yr"}}  # ref5km.yaml drops them
    run(noisy_config(tmp_path / "parts", basis, 50, **values | residuals))
    values |= {"output.checkpoint.every": "7 steps"}
    moved = shutil.copy(basis, tmp_path / "moved.nc")
    run(noisy_config(tmp_path / "parts", moved, 60, **values), resume=True)
    assert_same(tmp_path / "whole", tmp_path / "parts")
    assert diagnose(tmp_path / "parts").notes == diagnose(tmp_path / "whole").notes


def test_the_snapshots_that_hold_psi_are_diagnosed(tmp_path):
    for hours, variables in (2, "u"), (6, ["u", "psi"]), (12, "u"):
        go(tmp_path, hours, snapshots={"every": "1 h", "variables": variables})
    result = diagnose(tmp_path)
    assert hours_of(result) == [3, 4, 5, 6]
    assert "they begin at 0.125 d" in result.notes and "they end at 0.25 d" in result.notes


def test_snapshots_at_two_intervals_are_noted(tmp_path):
    go(go(tmp_path, 6, snapshots={"every": "1 h"}), 18, snapshots={"every": "6 h"})
    assert "0.04167 d to 0.25 d apart, not 6 h" in diagnose(tmp_path).notes


def test_each_filter_keeps_its_series_whatever_the_order_of_the_widths(tmp_path):
    def with_widths(name, hours, widths):
        residuals = {"every": "1 h", "dx": "80 km", "filter_width": widths}
        return go(tmp_path / name, hours, residuals=residuals)

    whole = with_widths("whole", 8, [200e3, 360e3])
    with_widths("parts", 3, [200e3, 360e3]), with_widths("parts", 6, [360e3, 200e3])
    parts = with_widths("parts", 8, 360e3)
    for name, count in ("residuals/80km", 7), ("residuals/80km-filter360km", 9):
        expected = series(whole, name)["psi_residual"][:count]
        np.testing.assert_array_equal(series(parts, name)["psi_residual"], expected)
    other = with_widths("whole", 12, 300e3)
    assert calibrate(other, 80e3, modes=1, filter_width=300e3).times.size == 4
    assert calibrate(other, 80e3, modes=1).times.size == 9

    run(settings(whole, 1, residuals={"dx": 80e3, "filter_width": 300e3}), overwrite=True)
    assert [path.name for path in (whole / "residuals").iterdir()] == ["80km"]


def test_a_basis_is_learned_from_the_latest_start_and_warns_of_other_equations(tmp_path, capsys):
    residuals = {"every": "1 h", "dx": "80 km"}
    go(tmp_path, 6, residuals=residuals)
    go(tmp_path, 10, {"physics.a4": 1e11}, residuals=residuals | {"start": "4 h"})
    assert calibrate(tmp_path, 80e3, modes=1).times[0] == 4 * 3600
    said = capsys.readouterr().err
    assert "the 4 records before that are left out" in said and "physics.a4 changed" in said
    assert calibrate(tmp_path, 80e3, modes=1, start=0, end="6 h").times.size == 7
    assert not capsys.readouterr().err


def test_the_noise_takes_its_default_time_again(tmp_path, basis):
    run(noisy_config(tmp_path, basis, 2, **{"closure.tau": 3600}))
    assert run(noisy_config(tmp_path, basis, 3), resume=True).model.clock.tau == 1200


def test_changes_that_have_no_effect_are_named(tmp_path, capsys):
    first = go(tmp_path / "first", 1)
    go(go(tmp_path / "run", 1), 1, statistics=STATISTICS)
    assert "nothing follows from: output.statistics changed" in capsys.readouterr().err
    go(tmp_path / "run", 2, {"initial.file": first / "restart.nc"})
    assert "initial: has changed, but a resume goes on" in capsys.readouterr().err


def test_another_releases_checkpoint_is_named_once_and_its_block_is_kept(tmp_path, capsys):
    copy = shutil.copytree(Path(__file__).parents[1] / "stored/format1", tmp_path / "copy")
    config, before = load_config(copy / "coarse.yaml"), diagnose(copy / "coarse")
    config = config.with_values({"output.statistics": False})
    run(config.with_values({"time.duration": "38 steps"}), resume=True)
    assert f"is from pqglu 0.1.0, and this is {__version__}" in capsys.readouterr().err
    run(config.with_values({"time.duration": "39 steps"}), resume=True)
    assert not capsys.readouterr().err
    history = read_header(copy / "coarse/restart.nc").history
    assert f"step 37: pqglu changed from 0.1.0 to {__version__}\n" in history
    assert_same_moments(diagnose(copy / "coarse"), before)
    assert joined(copy / "coarse")["statistics_ke"].count() == 10
