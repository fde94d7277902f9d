"""Runs that keep a budget, and ways to read it."""

import numpy as np

from pqglu.parallel.tiles import Tile
from pqglu.simulation.loop import integrate
from pqglu.simulation.outputs import output_callbacks
from tests.plain.operators import relative_error
from tests.plain.setups import Setup, basin
from tests.simulation.runs import read

CONSERVING = {"closure.form": "energy-conserving"}
RAW = {"time.filter": "raw"}


def write_outputs(model, folder, steps):
    """As a run does, for a model that was made in memory."""
    callbacks = output_callbacks(model, folder)
    integrate(model, steps, callbacks, -1)
    for callback in callbacks:
        callback.close()


def series(folder, name="budget"):
    """Joined over its segments. A variable that one lacks is zero there."""
    segments = [read(path) for path in sorted((folder / name).glob("step-*.nc"))]
    names = {key for each in segments for key in each} - {
        "layer",
        "y",
        "x",
        "yc",
        "xc",
        "cycle_ke_pe",
    }
    return {
        key: np.concatenate([each.get(key, 0 * each["time"]) for each in segments]) for key in names
    }


def works(folder):
    return {key[5:]: work for key, work in series(folder).items() if key.startswith("work_")}


def misfit(folder):
    """The largest gap between a record's terms and its change of energy, over the wind's work."""
    records, terms = series(folder), works(folder)
    gap = np.diff(records["ke"] + records["pe"]) - sum(terms.values())[1:]
    return np.abs(gap / terms["wind"][1:]).max()


def budget_difference(tile):
    """The largest relative one between these tiles' budgets and one rank's, in both forms."""
    differences = []
    for closure, values in ("eof-p", CONSERVING | RAW), ("eof", {}):
        setup, results = Setup(basin(tile.grid.nx, tile.grid.ny, 3, closure, True, **values)), []
        for own in tile, Tile.whole(tile.grid):
            model = setup.model(own)
            total = model.keep_budget().new_total()
            model.step(3)
            fields = list(model.budget.integrals.values())[:-1]  # there are no edits
            gathered = (own.gather(own.view(field)) for field in fields)
            results.append([model.get("psi"), model.get("sst"), total[:-1], *gathered])
        differences += map(relative_error, *results)
    return max(differences)
