"""This machine's rates for the cost model, measured on one rank."""

import time
from collections import defaultdict
from collections.abc import Callable

import numpy as np

from pqglu.benchmark.cases import made_up_model, read_case
from pqglu.benchmark.phases import Phase, stopwatches
from pqglu.common.arrays import HALO, MARGIN
from pqglu.kernels.sine import BATCH
from pqglu.parallel.communicator import Communicator
from pqglu.parallel.cost import EARLY_ROWS
from pqglu.parallel.handles import box
from pqglu.parallel.rates import Rates
from pqglu.parallel.rounds import Round
from pqglu.stepping.solvers.dst import DstSolver

ROWS = 2 * BATCH  # about one of 64 slabs at 5 km, and a whole number of batches
MESSAGES = 8
FEWEST_STEPS = 20


def measure_rates(seconds: float) -> Rates:
    """From steps of a thin slab of the 5 km basin, with messages from this rank to itself between.

    Each call thus finds the caches as it would in a run. The network's rates stay as assumed.
    """
    mpi = Communicator.alone()
    config = read_case("ref5km", [], mpi)
    model = made_up_model(config.with_values({"grid.ly": (ROWS + 1) * config.grid.dx}), mpi)
    stepper, solver, field = model.stepper, model.stepper.solver, model.tile.zeros(3)
    assert isinstance(solver, DstSolver)
    phases = [
        Phase("tendency", 0, stepper.dynamics, ("write_increment",)),
        Phase("transform", 0, solver, ("transform",)),
        Phase("sweeps", 0, solver.along_y, ("sweep_north", "sweep_south")),
        Phase("inflow", 0, solver.along_y, ("add_response",)),
        Phase("link", 0, solver.along_y, ("solve_across_ranks",)),
        Phase("update", 0, stepper.dynamics, ("leap",)),
    ]

    def early_rows() -> None:
        """A band that ends before the first row off the wall does nothing else."""
        band, solver.bands[0] = solver.bands[0], (HALO, HALO + 1)
        stepper.dynamics.write_increment(stepper.forcing.pv, 0)
        solver.bands[0] = band

    own = slice(MARGIN, MARGIN + model.grid.nx + 1)
    halo, edge = (box(field, slice(None), slice(j, j + HALO), own) for j in (0, HALO))
    probes: dict[str, Callable[[], None]] = {
        "first round": _small_round(mpi, 1),
        "one message": _small_round(mpi, 1),
        "messages": _small_round(mpi, 1 + MESSAGES),
        "halo": Round(mpi, [(0, [field, 1, edge], [field, 1, halo])]),
        "early rows": early_rows,
    }
    samples: dict[str, list[float]] = defaultdict(list)
    model.step(2)
    end = time.perf_counter() + seconds
    while time.perf_counter() < end or len(samples["rest"]) < FEWEST_STEPS:
        with stopwatches(phases) as spent:
            whole = _timed(model.step)
        spent["rest"] = whole - sum(spent.values())
        for name, taken in (spent | {name: _timed(job) for name, job in probes.items()}).items():
            samples[name].append(taken)
    halo_bytes = halo.size
    halo.free()
    edge.free()

    # The lower quartile is not moved by the steps that another process interrupts.
    t = {name: float(np.percentile(values, 25)) for name, values in samples.items()}
    row = model.layers.count * model.grid.nx
    message = max(t["messages"] - t["one message"], 0) / MESSAGES
    return Rates(
        tendency=max(t["tendency"] - t["early rows"], 0) / (ROWS * row),
        early_row=t["early rows"] / (EARLY_ROWS * row),
        transform=t["transform"] / (ROWS * row),
        batch=BATCH,
        sweeps=t["sweeps"] / (ROWS * row),
        inflow=t["inflow"] / (ROWS * row),
        update=t["update"] / (ROWS * row),
        link=t["link"] / row,
        packing=max(t["halo"] - t["one message"], 0) / halo_bytes,
        step=t["rest"],
        call=max(t["first round"] - message, 0),
        message=message,
    )


def _small_round(mpi: Communicator, messages: int) -> Round:
    return Round(mpi, [(0, np.zeros(1), np.zeros(1)) for _ in range(messages)])


def _timed(job: Callable[[], None]) -> float:
    start = time.perf_counter()
    job()
    return time.perf_counter() - start
