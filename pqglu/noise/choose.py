"""The closure that a configuration names."""

from pqglu.config import Config
from pqglu.model.closure import Closure
from pqglu.noise.basis import NoiseBasis
from pqglu.noise.closure import StochasticTransport
from pqglu.noise.conserving import ConservingTransport
from pqglu.noise.draws import Draws
from pqglu.parallel.tiles import Tile


def make_closure(config: Config, tile: Tile, basis: NoiseBasis, draws: Draws) -> Closure:
    """Collective."""
    conserving = config.closure.form == "energy-conserving"
    return (ConservingTransport if conserving else StochasticTransport)(config, tile, basis, draws)
