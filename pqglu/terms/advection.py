"""The model's own terms, and those of a user's closure, one by one for a ledger."""

import re

from pqglu.arrays import Array
from pqglu.errors import InputError
from pqglu.kernels.budget import advect_by_flow, stretching_of, vorticity_of
from pqglu.model import Model
from pqglu.stepping.budget import BUOYANCY, EDITS, FILTER, FORCE, EnergyBudget
from pqglu.stepping.stepper import ENTRAINMENT

RESOLVED = (
    ("wind", FORCE),
    ("advection", FORCE),
    ("advection", BUOYANCY),
    ("bottom_drag", FORCE),
    ("laplacian_viscosity", FORCE),
    ("biharmonic_viscosity", FORCE),
    ("entrainment", BUOYANCY),
)


def split_pv(pv: Array, psi: Array, model: Model) -> None:
    """Fill `pv` with ζ + βy and −Aψ, one point beyond the own nodes."""
    vorticity_of(pv[0], psi, model.tile.bounds, model.basin, 1)
    stretching_of(pv[1], psi, model.layers.stretching)


def book_parts(ledger: EnergyBudget, term: str, rate: Array) -> None:
    ledger.book(term, FORCE, rate[0])
    ledger.book(term, BUOYANCY, rate[1])


class ResolvedTerms:
    """Those that the configuration switches on."""

    def __init__(self, model: Model) -> None:
        self._model, physics = model, model.config.physics
        self._friction = model.stepper.dynamics.friction
        self._flat = model.basin._replace(beta=0.0)
        strengths = {
            "bottom_drag": physics.ekman_depth,
            "laplacian_viscosity": physics.a2,
            "biharmonic_viscosity": physics.a4,
            "entrainment": model.state.has_sst,
        }
        self.entries = [entry for entry in RESOLVED if strengths.get(entry[0], True)]
        self._pv, self._rate = model.tile.zeros(2, 2, model.layers.count)

    def enter(self, ledger: EnergyBudget) -> None:
        model, pv, rate, friction = self._model, self._pv, self._rate, self._friction
        state, stepper, bounds = model.state, model.stepper, model.tile.bounds
        ledger.book("wind", FORCE, stepper.wind)

        split_pv(pv, state.now, model)
        advect_by_flow(rate, pv, state.now, bounds, model.grid.dx)
        book_parts(ledger, "advection", rate)

        (first, second), third = pv, rate[0]  # powers of L on ψ⁻
        vorticity_of(first, state.before, bounds, self._flat, 2)
        vorticity_of(second, first, bounds, self._flat, 1)
        if friction.drag:
            ledger.book("bottom_drag", FORCE, first[-1:], -friction.drag, len(first) - 1)
        if friction.a2:
            ledger.book("laplacian_viscosity", FORCE, second, friction.a2)
        if friction.a4:
            vorticity_of(third, second, bounds, self._flat, 0)
            ledger.book("biharmonic_viscosity", FORCE, third, -friction.a4)

        if stepper.mixed_layer:
            top_two = rate[0, :2]
            stepper.mixed_layer.write_rate(top_two, stepper.solver.sum_totals.item(ENTRAINMENT))
            ledger.book("entrainment", BUOYANCY, top_two)


class UsersTerms:
    """What a closure adds through `Tendency.add`, from now on."""

    def __init__(self, model: Model) -> None:
        self._names = names_in_files(model)
        self.entries = [(name, part) for name in self._names.values() for part in (FORCE, BUOYANCY)]
        self._rates = {term: model.tile.zeros(2, model.layers.count) for term in self._names}
        model.stepper.tendency.by_term = self._rates

    def enter(self, ledger: EnergyBudget) -> None:
        for term, rate in self._rates.items():
            book_parts(ledger, self._names[term], rate)
            rate.fill(0)


def names_in_files(model: Model) -> dict[str, str]:
    """Each of the closure's terms, with "_" for all but letters and digits."""
    names, taken = {}, {"", FILTER, EDITS, *(term for term, _ in RESOLVED)}
    for term in dict.fromkeys(model.closure.terms if model.closure else ()):
        names[term] = name = re.sub(r"\W", "_", str(term))
        if name in taken:
            raise InputError(
                f"{model.config.where('output.budget')}: cannot list the closure's term {term!r} "
                f"as {name!r}, which is empty or another term's name. Rename it in `terms`."
            )
        taken.add(name)
    return names
