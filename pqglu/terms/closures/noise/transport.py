"""Transport under location uncertainty: the closures `eof` and `eof-p`."""

import numpy as np

from pqglu.arrays import Array, aligned_zeros
from pqglu.config import Config
from pqglu.kernels.noise import carrying_velocity
from pqglu.kernels.transport import transport_heat, transport_pv
from pqglu.kernels.vorticity import potential_vorticity
from pqglu.model import Model
from pqglu.parallel.tiles import Tile
from pqglu.stepping.state import Clock
from pqglu.terms.closures.noise.basis import NoiseBasis
from pqglu.terms.closures.noise.draws import Draws
from pqglu.terms.closures.noise.variance import Projection, variance_tensor
from pqglu.terms.closures.noise.velocity import NoiseVelocity
from pqglu.terms.closures.python import Tendency


class StochasticTransport:
    """PV and heat are carried by the noise less its two drifts, and diffused by its variance."""

    terms: tuple[str, ...] = ("noise", "diffusion", "ito_stokes_drift", "girsanov_drift")

    def __init__(self, config: Config, tile: Tile, basis: NoiseBasis, draws: Draws) -> None:
        layers = config.make_layers()
        self.noise = NoiseVelocity(tile, basis.modes, draws)
        self._variance = variance_tensor(tile, basis.modes)
        self.girsanov = basis.drift if config.closure.drift else tile.zeros(2, layers.count)
        projected = config.closure.kind == "eof-p"
        self.projection = Projection(tile, layers, self._variance) if projected else None
        self._unit_gain = np.ones(layers.count)
        self._carrier, self._pv = tile.zeros(2, layers.count), tile.zeros(layers.count)
        self._mean_sst, self._fluxes = tile.zeros(), aligned_zeros(2, 4, tile.padded_shape[1])

    def add_tendency(self, model: Model, tendency: Tendency) -> None:
        if self.projection:
            self.projection.update(self.noise.at(model.clock), model.state.now)
        self.transport(model, tendency, *self.latest(model.clock))

    def latest(self, clock: Clock) -> tuple[Array, Array, Array]:
        """The noise, variance and gain of the step under way."""
        if projection := self.projection:
            return projection.velocity, projection.variance, projection.gain
        return self.noise.at(clock), self._variance, self._unit_gain

    def transport(
        self, model: Model, tendency: Tendency, noise: Array, a: Array, gain: Array
    ) -> None:
        state, bounds, dx, tau = model.state, model.tile.bounds, model.grid.dx, model.clock.tau
        carrier, girsanov = self._carrier, self.girsanov
        carrying_velocity(carrier, noise, a, gain, tau, girsanov, bounds, dx)
        potential_vorticity(self._pv, state.before, model.layers.stretching, bounds, model.basin)
        transport_pv(tendency.pv, self._pv, carrier, a, gain, tau, self._fluxes, bounds, dx)
        if state.has_sst:
            levels = state.now[-1], state.before[-1], self._mean_sst
            flux = tendency.heat_flux()
            transport_heat(flux, *levels, carrier, girsanov, a, gain.item(0) * tau, bounds, dx)
