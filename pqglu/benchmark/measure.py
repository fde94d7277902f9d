"""The benchmark's rounds, and what they add up to."""

import math
import time
from typing import Any

import numpy as np

from pqglu.benchmark import machine
from pqglu.benchmark.phases import list_phases, stopwatches
from pqglu.model import Model

ROUNDS = 7
DAYS_PER_YEAR = 365


def seconds_per_step(model: Model, count: int) -> float:
    """Over `count` steps, on the slowest rank."""
    model.mpi.comm.Barrier()
    start = time.perf_counter()
    model.step(count)
    return float(model.mpi.max([time.perf_counter() - start])[0]) / count


def measure(model: Model, seconds: float) -> dict[str, Any]:
    """Time rounds of as many steps as make the whole take about `seconds`.

    Each round times plain steps, then steps with stopwatches, then the machine, so that all see
    the same weather. Steps count by their median and the machine by its best.
    """
    mpi, phases, pause = model.mpi, list_phases(model), seconds / ROUNDS / 6

    model.step(2)  # loads the kernels, and touches all the memory
    steps = math.ceil(2 * pause / seconds_per_step(model, 3))
    memory = float(mpi.max([machine.peak_memory()])[0])  # before the yardstick's own arrays
    field = model.state.psi.size
    plain, split, yardsticks, rates = [], [], [], []
    for _ in range(ROUNDS):
        plain.append(seconds_per_step(model, steps))
        with stopwatches(phases) as spent:
            seconds_per_step(model, steps)
        split.append(mpi.sum([spent[phase.name] for phase in phases]) / (mpi.size * steps))
        yardsticks.append(mpi.on_root(machine.yardstick, model.grid, pause))
        rates.append(mpi.sum([machine.bandwidth(field, pause)])[0] / mpi.size)
    model.check()

    step, rate, tiling = float(np.median(plain)), float(max(rates)), model.tile.tiling
    points = model.layers.count * math.prod(model.grid.shape())
    rows = []
    for phase, taken in zip(phases, np.median(split, axis=0).tolist(), strict=True):
        floor = phase.fields * 8 * points / mpi.size / rate
        rows.append(
            {
                "name": phase.name,
                "seconds": taken,
                "floor_seconds": floor,
                "times_floor": taken / floor if floor else None,
            }
        )
    return {
        "grid": {"nx": model.grid.nx, "ny": model.grid.ny, "layers": model.layers.count},
        "solver": model.config.parallel.solver,
        "ranks": mpi.size,
        "tiles": [tiling.py, tiling.px],
        "rounds": ROUNDS,
        "steps_per_round": steps,
        "seconds_per_step": step,
        "best_seconds_per_step": min(plain),
        "seconds_per_point": step / points,
        "years_per_day": model.clock.dt / step / DAYS_PER_YEAR,
        "yardstick_seconds": min(yardsticks),
        "yardsticks_per_step": step / min(yardsticks),
        "bandwidth_bytes_per_second": rate,
        "peak_memory_bytes": int(memory),
        "phases": rows,
    }
