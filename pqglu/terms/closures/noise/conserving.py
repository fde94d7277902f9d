"""`closure.form: energy-conserving`: the full PV equation, in Stratonovich's form."""

from pqglu.arrays import Array
from pqglu.config import Config
from pqglu.kernels.conserving import carry_heat, carry_interfaces, carry_momentum
from pqglu.kernels.noise import carrying_velocity
from pqglu.model import Model
from pqglu.parallel.tiles import Tile
from pqglu.stepping.walls import WallPsi
from pqglu.terms.closures.noise.basis import NoiseBasis
from pqglu.terms.closures.noise.draws import Draws, LeapDraws
from pqglu.terms.closures.noise.transport import StochasticTransport
from pqglu.terms.closures.python import Tendency


class ConservingTransport(StochasticTransport):
    """The noise less its two drifts carries the current momentum, interfaces and heat."""

    terms: tuple[str, ...] = ("noise", "ito_stokes_drift", "girsanov_drift")

    def __init__(self, config: Config, tile: Tile, basis: NoiseBasis, draws: Draws) -> None:
        super().__init__(config, tile, basis, LeapDraws(draws))
        self._walls = WallPsi(tile, len(config.layers.thickness))
        self._scratch = tile.zeros(3)

    def transport(
        self, model: Model, tendency: Tendency, noise: Array, a: Array, gain: Array
    ) -> None:
        state, bounds, carrier = model.state, model.tile.bounds, self._carrier
        tau, dx = model.clock.tau, model.grid.dx
        carrying_velocity(carrier, noise, a, gain, tau, self.girsanov, bounds, dx)
        self.carry(model, tendency.pv, tendency.pv, carrier)
        if state.has_sst:
            carry_heat(tendency.heat_flux(), state.now[-1], carrier, bounds)

    def carry(self, model: Model, force: Array, buoyancy: Array, carrier: Array) -> None:
        """Add what the carrying of momentum and of the interfaces does to dq/dt."""
        psi, bounds, basin, scratch = model.state.now, model.tile.bounds, model.basin, self._scratch
        carry_momentum(force, psi, carrier, scratch, bounds, basin)
        walls, matrix = self._walls(psi), model.layers.stretching
        carry_interfaces(buoyancy, psi, walls, carrier, matrix, scratch, bounds, basin.dx)
