"""The Lorenz cycle against its plain statement, and that its boxes close on real flows."""

import json
import shutil

import numpy as np
import pytest
import xarray as xr
import yaml

from pqglu import InputError, diagnose, load_config
from pqglu.cli import main
from pqglu.diagnostics.file import read_statistics
from pqglu.diagnostics.sources import stored_config
from pqglu.io.checkpoint import read_header
from tests.plain import budget as plain
from tests.plain.setups import INVISCID, Setup, basin
from tests.simulation.budgets import CONSERVING, RAW, write_outputs
from tests.simulation.runs import make_basis, noisy_config, run
from tests.support import ROOT

STEPS = 6


def plain_cycle(config, records):
    """Of a list of (ψ̄, rates). What the eddies have is found from each record's departure."""

    def mean_and_eddy(bilinear, *lists):
        means = [np.mean(each, axis=0) for each in lists]
        departures = zip(
            *(each - mean for each, mean in zip(lists, means, strict=True)), strict=True
        )
        return np.stack([bilinear(*means), np.mean([bilinear(*d) for d in departures], axis=0)], -1)

    psi, work = np.array([psi for psi, _ in records]), {}
    for term in records[0][1]:
        rates = np.array([rates[term] for _, rates in records])
        work[term] = mean_and_eddy(lambda psi, rate: plain.work(config, psi, *rate), psi, rates)
    w = np.array([plain.vertical_velocity(config, *sum(rates.values())) for _, rates in records])
    release = mean_and_eddy(lambda psi, w: plain.release(config, psi, w), psi, w)
    stirring = sum(work.get(term, 0) for term in ("noise", "diffusion", "ito_stokes_drift"))
    return {
        "energy": mean_and_eddy(lambda psi: plain.energy(config, psi), psi).ravel(),
        "work": np.reshape(list(work.values()), (-1, 4)),
        "conversion": np.array([*release, *-work["advection"][:, 0], *-stirring[:, 0]]),
    }


@pytest.mark.parametrize(
    "layers, closure, values",
    [(2, "eof", {"physics.f0": -7e-5}), (3, "eof-p", RAW), (5, "eof-p", CONSERVING)],
)
def test_both_cycles_are_the_plain_ones(tmp_path, layers, closure, values):
    """There, the vertical velocity solves the omega equation and owes nothing to a budget."""
    output = {"output.budget.block": "2 steps", "output.snapshots.every": "3 steps"}
    config, histories = basin(11, 9, layers, closure, True, **values | output), []
    for member in range(2):
        setup = Setup(config, seed=member)
        write_outputs(setup.model(), tmp_path / f"member-00{member}", STEPS)
        histories.append(plain.history(setup.plain(), STEPS))
    found = diagnose(tmp_path)
    blocks = [[r for each in histories for r in each[n : n + 2]] for n in range(0, STEPS, 2)]
    for prefix, pools in ("cycle", [sum(blocks, [])]), ("ensemble_cycle", blocks):
        cycles = [plain_cycle(config, pool) for pool in pools]
        for name in cycles[0]:
            got = found.sel(term=list(histories[0][0][1]))[f"{prefix}_{name}"].values
            wanted = np.mean([cycle[name] for cycle in cycles], axis=0)
            np.testing.assert_allclose(got, wanted, 1e-8, 1e-11 * abs(wanted).max(), err_msg=name)
        assert_boxes_close(found, prefix)


def assert_boxes_close(statistics, prefix="cycle"):
    """Far better than to 2% of the wind's work, since storage is counted."""
    source, storage = (statistics[f"{prefix}_{name}"] for name in ("source", "storage"))
    gain, wind = source.sum("term") - storage, abs(source.sel(term="wind").sum())
    for name in statistics["conversion"].values:
        start, _, to = name.split("_")[-3:]
        gain.loc[start] -= statistics[f"{prefix}_conversion"].sel(conversion=name)
        gain.loc[to] += statistics[f"{prefix}_conversion"].sel(conversion=name)
    assert abs(gain).max() < 1e-8 * wind
    assert abs(statistics[f"{prefix}_imbalance"] - gain).max() < 1e-11 * wind


def test_the_boxes_close_on_the_small_studys_eddying_reference(tmp_path):
    """Its spin-up is on cells twice as wide, and its record is 60 days."""
    study = yaml.safe_load((ROOT / "run/study-small.yaml").read_text())
    (tmp_path / "fine.yaml").write_text(
        yaml.safe_dump({name: study[name] for name in ("grid", "physics", "wind", "time")})
        + f"extends: {ROOT / 'run' / study['extends']}"
    )
    fine = load_config(tmp_path / "fine.yaml", {"output.statistics": False})
    values = {"grid.dx": "30 km", "physics.a4": 1e11, "time.dt": "3 h", "time.duration": "4 yr"}
    run(fine.with_values(values | {"output.directory": tmp_path / "spin-up"}))
    output = {"snapshots.every": "30 d", "budget.start": "60 d", "directory": tmp_path / "fine"}
    values = {"initial": {"file": tmp_path / "spin-up/restart.nc", "regrid": True}}
    values |= {"time.duration": "120 d"} | {f"output.{key}": v for key, v in output.items()}
    run(fine.with_values(values))
    found = diagnose(tmp_path / "fine", start="60 d")
    assert_boxes_close(found)
    energy, wind = found["cycle_energy"], found["cycle_source"].sel(term="wind").sum()
    assert energy.sel(box="eke") > 0.2 * energy.sel(box="mke")
    assert (abs(found["cycle_conversion"][:4]) > 0.02 * wind).all()  # none could be left out


@pytest.mark.parametrize("values", [{}, CONSERVING], ids=str)
def test_the_boxes_close_on_a_stochastic_run(shared, tmp_path, values):
    output = {"directory": tmp_path, "snapshots": {"every": "5 d"}, "budget": {"block": "4 d"}}
    run(load_config(shared / "cases/sst-eofp120.yaml", values | {"output": output}))
    assert_boxes_close(diagnose(tmp_path))


def test_the_noise_converts_what_an_ensembles_spread_gains(shared, tmp_path):
    """Appendix B: members that start alike owe all their first eddy energy to the noise."""
    values = INVISCID | CONSERVING | RAW | {"wind.amplitude": 0, "physics.beta": 0}
    values |= {"closure.increments": None, "ensemble.members": 2, "time.duration": "1 d"}
    output = {"snapshots": {"every": "1 d"}, "budget": {"block": "1 steps"}}
    run(
        load_config(
            shared / "cases/eof120.yaml", values | {"output": output, "output.directory": tmp_path}
        )
    )
    found = diagnose(tmp_path)
    spread = (found["ensemble_eke"] + found["ensemble_epe"])[-1].item()
    converted = 86400 * found["ensemble_cycle_conversion"].values
    assert converted[4:].sum() == pytest.approx(spread, rel=0.15)  # the time scheme has the rest
    assert (converted[4:] > 0).all()


@pytest.fixture(scope="module")
def budgeted(tmp_path_factory):
    """Two blocks of 20 steps in segments, and one of 10 in the checkpoint."""
    folder = tmp_path_factory.mktemp("budgeted")
    basis = make_basis(folder / "basis.nc")
    run(noisy_config(folder / "run", basis, 50, **{"output.budget.block": "20 steps"}))
    return folder / "run"


@pytest.mark.parametrize(
    "start, began", [(None, 0), ("1 steps", 20), ("20 steps", 20), ("35 steps", 40)]
)
def test_start_picks_whole_blocks(budgeted, start, began):
    found = diagnose(budgeted, start=start)
    assert (found["cycle_ended"] - found["cycle_began"]) == np.timedelta64((50 - began) * 1200, "s")
    assert_boxes_close(found)


def test_the_command_prints_and_keeps_the_cycle(budgeted, tmp_path, capsys):
    wanted = diagnose(budgeted)
    assert main(["diagnose", str(budgeted), "--json", "--output", str(tmp_path / "s.nc")]) == 0
    printed = json.loads(capsys.readouterr().out)["cycle"]
    assert printed["source"]["mke"]["wind"] == wanted["cycle_source"].sel(box="mke", term="wind")
    assert list(printed["conversion"].values()) == wanted["cycle_conversion"].values.tolist()
    xr.testing.assert_identical(read_statistics(tmp_path / "s.nc"), wanted)
    assert main(["diagnose", str(tmp_path / "s.nc")]) == 0
    assert "MKE to EKE by noise" in capsys.readouterr().out


def test_a_late_start_or_a_lost_block_is_named(budgeted, tmp_path):
    folder = shutil.copytree(budgeted, tmp_path / "run")
    run(
        stored_config(read_header(folder / "restart.nc").configuration).with_values(
            {"output.directory": folder, "time.duration": "60 steps"}
        ),
        resume=True,
    )
    late = diagnose(folder, start="41 steps")
    assert "cycle_energy" not in late and "no energy cycle" in late.attrs["notes"]
    max((folder / "cycle").iterdir()).unlink()
    with pytest.raises(InputError, match="cycle: a segment is missing"):
        diagnose(folder)
