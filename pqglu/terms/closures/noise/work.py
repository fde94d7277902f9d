"""The stochastic closure's terms, one by one for a ledger."""

from pqglu.arrays import Array
from pqglu.kernels.budget import advect_by_carrier, diffuse
from pqglu.kernels.noise import carrying_velocity
from pqglu.model import Model
from pqglu.stepping.budget import BUOYANCY, FORCE, EnergyBudget
from pqglu.terms.advection import book_parts, split_pv
from pqglu.terms.closures.noise.conserving import ConservingTransport
from pqglu.terms.closures.noise.transport import StochasticTransport


class NoiseTerms:
    """Both forms are linear in the carrying velocity, so each of its parts is a term."""

    def __init__(self, model: Model, closure: StochasticTransport) -> None:
        self._model, self._closure = model, closure
        self.entries = [(term, part) for term in closure.terms for part in (FORCE, BUOYANCY)]
        self._pv, self._rate, self._still, *carriers = model.tile.zeros(6, 2, model.layers.count)
        self._carriers = dict(
            zip(("noise", "ito_stokes_drift", "girsanov_drift"), carriers, strict=True)
        )
        self._flux, self._no_drift = model.tile.zeros(2), model.tile.zeros(2, model.layers.count)
        _, a, gain = closure.latest(model.clock)
        self._set("girsanov_drift", self._still, a, gain, 0.0, closure.girsanov)
        self._set("ito_stokes_drift", self._still, a, gain, model.clock.tau, self._no_drift)

    def enter(self, ledger: EnergyBudget) -> None:
        model, closure, pv, rate = self._model, self._closure, self._pv, self._rate
        bounds, dx = model.tile.bounds, model.grid.dx
        noise, a, gain = closure.latest(model.clock)
        self._set("noise", noise, a, gain, 0.0, self._no_drift)
        if closure.projection:  # without one, this drift is steady
            self._set("ito_stokes_drift", self._still, a, gain, model.clock.tau, self._no_drift)
        if isinstance(closure, ConservingTransport):
            for term, carrier in self._carriers.items():
                rate.fill(0)
                closure.carry(model, rate[0], rate[1], carrier)
                book_parts(ledger, term, rate)
        else:
            split_pv(pv, model.state.before, model)
            for term, carrier in self._carriers.items():
                advect_by_carrier(rate, pv, carrier, bounds, dx)
                book_parts(ledger, term, rate)
            diffuse(rate, pv, a, gain, model.clock.tau, self._flux, bounds, dx)
            book_parts(ledger, "diffusion", rate)

    def _set(
        self, term: str, noise: Array, a: Array, gain: Array, tau: float, girsanov: Array
    ) -> None:
        bounds, dx = self._model.tile.bounds, self._model.grid.dx
        carrying_velocity(self._carriers[term], noise, a, gain, tau, girsanov, bounds, dx)
