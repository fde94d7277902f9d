"""The cost model's projection of the reference basin to more ranks than were measured."""

from typing import Any

from pqglu.grid import Grid
from pqglu.parallel.cost import step_seconds, step_traffic
from pqglu.parallel.rates import Rates
from pqglu.parallel.tiles import USUAL_LAYERS, Tiling

GRIDS = Grid(768, 960, 5e3), Grid(3072, 3840, 1.25e3)
RANKS = [2**n for n in range(11)]


def project(rates: Rates) -> list[dict[str, Any]]:
    """With the default tiles. Efficiency is against the model's own step on one rank."""
    points = []
    for grid in GRIDS:
        alone = sum(step_seconds(grid, USUAL_LAYERS, 1, 1, rates).values())
        for ranks in RANKS:
            tiling = Tiling.choose(grid, ranks)
            case = grid, USUAL_LAYERS, tiling.py, tiling.px
            parts = step_seconds(*case, rates)
            rounds = [each for listed in step_traffic(*case).values() for each in listed]
            points.append(
                {
                    "dx": grid.dx,
                    "ranks": ranks,
                    "tiles": [tiling.py, tiling.px],
                    "messages": sum(count for count, _ in rounds),
                    "bytes": sum(size for _, size in rounds),
                    "seconds_per_step": sum(parts.values()),
                    "efficiency": alone / (ranks * sum(parts.values())),
                    "parts": parts,
                }
            )
    return points
