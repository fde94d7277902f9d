"""How long a run takes, at a stated rate. It orders the runs, and gives `--dry-run` its times."""

import math

from pqglu.config import Config
from pqglu.keys.quantities import as_decimal

# For each closure, the seconds that one rank takes per node and layer, and per step.
RATES = {"none": (8e-9, 15e-6), "eof": (16e-9, 25e-6), "eof-p": (23e-9, 30e-6)}


def last_step(config: Config) -> int:
    """A study never changes a run's time step: it begins the run again."""
    dt = as_decimal(config.time.dt)
    return math.ceil(config.time.duration.in_seconds(dt) / dt)


def step_seconds(config: Config, ranks: int = 1) -> float:
    per_node, per_step = RATES[config.closure.kind]
    planes = len(config.layers.thickness) + (config.mixed_layer is not None)
    return per_step + per_node * planes * math.prod(config.make_grid().shape()) / ranks


def rates_text() -> str:
    return "; ".join(
        f"{kind}: {per_node * 1e9:g} ns + {per_step * 1e6:g} us"
        for kind, (per_node, per_step) in RATES.items()
    )
