"""The closure that a configuration names."""

from pqglu.config import Config
from pqglu.parallel.tiles import Tile
from pqglu.terms.closures.noise.basis import NoiseBasis
from pqglu.terms.closures.noise.conserving import ConservingTransport
from pqglu.terms.closures.noise.draws import Draws
from pqglu.terms.closures.noise.transport import StochasticTransport
from pqglu.terms.closures.python import Closure


def make_closure(config: Config, tile: Tile, basis: NoiseBasis, draws: Draws) -> Closure:
    """Collective."""
    conserving = config.closure.form == "energy-conserving"
    return (ConservingTransport if conserving else StochasticTransport)(config, tile, basis, draws)
