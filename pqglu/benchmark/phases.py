"""A step's phases: stopwatches around them, and the least memory that each must move."""

import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from pqglu.model import Model
from pqglu.solvers.dst import DstSolver
from pqglu.terms.closures.noise.transport import StochasticTransport
from pqglu.terms.closures.noise.velocity import BATCH


@dataclass(frozen=True)
class Phase:
    name: str
    fields: float  # its inputs read once and its outputs written once, in (layer, y, x) fields
    owner: Any
    methods: tuple[str, ...]


def list_phases(model: Model) -> list[Phase]:
    stepper, layer = model.stepper, 1 / model.layers.count
    phases = []
    if isinstance(closure := model.closure, StochasticTransport):
        # The modes once a batch, a streamfunction out and in, and the velocity out.
        phases.append(Phase("noise", closure.noise.mode_count / BATCH + 4, closure.noise, ("at",)))
        if closure.projection:  # ψ, and the velocity and variance in and out
            phases.append(Phase("projection", 11, closure.projection, ("update",)))
        # The velocity, variance, drift and ψ⁻ in, and the tendency out.
        phases.append(Phase("transport", 9, closure, ("transport",)))
    if stepper.mixed_layer:  # two levels, ψ and the Ekman flow in; T and two tendencies out
        phases.append(Phase("mixed layer", 9 * layer, stepper.mixed_layer, ("prepare", "step")))
    forced = len(stepper.tendency.pv) * layer
    phases.append(Phase("tendency", 3 + forced, stepper.dynamics, ("write_increment",)))
    if isinstance(solver := stepper.solver, DstSolver):
        sweeps = "sweep_north", "add_response", "sweep_south"
        phases += [
            Phase("sine transforms", 4, solver, ("transform",)),
            Phase("tridiagonal sweeps", 4, solver.along_y, sweeps),
            Phase("coupling of slabs", 0, solver.along_y, ("solve_across_ranks",)),
        ]
        if not solver.slab.is_tile:
            phases.append(Phase("regrouping", 4, solver.slab, ("from_tiles", "to_tiles")))
    else:
        phases.append(
            Phase(
                "solver",
                2,
                solver,
                ("solve_forward", "solve_across_ranks", "add_homogeneous", "solve_backward"),
            )
        )
    filtered = 5 if stepper.filter.needs_earlier_level else 3 / stepper.filter.period
    return [
        *phases,
        Phase("update", 3, stepper.dynamics, ("leap",)),
        Phase("halo exchange", 0, stepper, ("exchange",)),
        Phase("filter", filtered, stepper, ("filter",)),
    ]


@contextmanager
def stopwatches(phases: list[Phase]) -> Iterator[dict[str, float]]:
    """The seconds that each phase takes inside the block. The model itself reads no clock."""
    seconds: dict[str, float] = defaultdict(float)

    def timed(name: str, method: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any) -> Any:
            start = time.perf_counter()
            result = method(*arguments)
            seconds[name] += time.perf_counter() - start
            return result

        return call

    originals = [(p, name, getattr(p.owner, name)) for p in phases for name in p.methods]
    for phase, name, method in originals:
        setattr(phase.owner, name, timed(phase.name, method))
    try:
        yield seconds
    finally:
        for phase, name, method in originals:
            setattr(phase.owner, name, method)
