"""The solver that a configuration names."""

from collections.abc import Callable

from pqglu.arrays import Array
from pqglu.config import Config
from pqglu.layers import Layers
from pqglu.parallel.tiles import Tile
from pqglu.solvers.dst import DstSolver
from pqglu.solvers.protocol import Solver

Levels = Callable[[], tuple[Array, Array]]  # the padded ψ now and one step earlier


def make_solver(
    config: Config, tile: Tile, layers: Layers, rider_count: int, levels: Levels
) -> Solver:
    """Collective. An iterative solver extrapolates its first guess from `levels`."""
    return DstSolver(tile, layers, rider_count)
