"""The stochastic closure's terms, one by one for a ledger."""

from collections.abc import Iterator

from pqglu.arrays import Array
from pqglu.kernels.budget import advect_by_carrier, diffuse
from pqglu.kernels.noise import carrying_velocity
from pqglu.model.ledger import BUOYANCY, FORCE, Ledger
from pqglu.model.model import Model
from pqglu.model.terms import book_parts, split_pv
from pqglu.noise.closure import StochasticTransport
from pqglu.noise.conserving import ConservingTransport


class NoiseTerms:
    """Both forms are linear in the carrying velocity, so each of its parts is a term."""

    def __init__(self, model: Model, closure: StochasticTransport) -> None:
        self._model, self._closure = model, closure
        self.entries = [(term, part) for term in closure.terms for part in (FORCE, BUOYANCY)]
        fields = model.tile.zeros(5, 2, model.layers.count)
        self._pv, self._rate, self._carrier, self._still, self._against_drift = fields
        self._against_drift -= closure.girsanov
        self._flux = model.tile.zeros(2)

    def enter(self, ledger: Ledger) -> None:
        model, closure, pv, rate = self._model, self._closure, self._pv, self._rate
        frame, dx = model.tile.frame, model.grid.dx
        noise, a, gain = closure.latest(model.clock)
        if isinstance(closure, ConservingTransport):
            for term, carrier in self._carriers(noise, a, gain):
                rate.fill(0)
                closure.carry(model, rate[0], rate[1], carrier)
                book_parts(ledger, term, rate)
        else:
            split_pv(pv, model.state.before, model)
            for term, carrier in self._carriers(noise, a, gain):
                advect_by_carrier(rate, pv, carrier, frame, dx)
                book_parts(ledger, term, rate)
            diffuse(rate, pv, a, gain, model.clock.tau, self._flux, frame, dx)
            book_parts(ledger, "diffusion", rate)

    def _carriers(self, noise: Array, a: Array, gain: Array) -> Iterator[tuple[str, Array]]:
        model, carrier, still = self._model, self._carrier, self._still
        for term, velocity, tau in (
            ("noise", noise, 0.0),
            ("ito_stokes_drift", still, model.clock.tau),
        ):
            carrying_velocity(
                carrier, velocity, a, gain, tau, still, model.tile.frame, model.grid.dx
            )
            yield term, carrier
        yield "girsanov_drift", self._against_drift
