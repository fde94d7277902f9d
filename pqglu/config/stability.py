"""The longest time steps at which the linear terms are stable.

Leapfrog takes waves from the current level and friction from the earlier one. Unfiltered, it is
stable while Δt times the fastest frequency, or the fastest rate of decay, is below 1. The filter
moves both bounds, so they are found from the filtered scheme's own amplification.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from pqglu.arrays import Array
from pqglu.grid import Grid
from pqglu.keys.sections import (
    GridSection,
    LayersSection,
    MixedLayerSection,
    PhysicsSection,
    TimeSection,
)
from pqglu.layers import Layers

_SAFE_SHARE = 0.8  # of a limit: the walls, advection and the other terms take up the rest
_QGCM_PERIOD = 25  # steps between two averagings


@dataclass(frozen=True)
class Margin:
    """One term's bounds on the time step, in s."""

    term: str
    cure: str  # what else could change, besides the step
    safe: float  # a longer step is doubtful
    limit: float  # a longer step is surely unstable

    def doubt(self, dt: float) -> str:
        return (
            f"{dt:g} s may be unstable for {self.term}. "
            f"To be safe, use {rounded_down(self.safe):g} s or less{self.cure}."
        )

    def verdict(self, dt: float) -> str:
        limit = rounded_down(self.limit, 3)
        return (
            f"{dt:g} s is unstable: the limit for {self.term} is {limit:g} s. "
            f"Use {rounded_down(self.safe):g} s or less{self.cure}."
        )


@dataclass(frozen=True)
class _Filter:
    kind: str
    nu: float
    alpha: float


def stability_margins(
    grid: GridSection,
    layers: LayersSection,
    physics: PhysicsSection,
    time: TimeSection,
    mixed_layer: MixedLayerSection | None,
) -> list[Margin]:
    """A margin for each linear term that is switched on."""
    mesh = grid.make()
    scheme = _Filter(time.filter, time.raw_nu, time.raw_alpha)
    (_, decay), (first_wave, all_waves) = _onsets(scheme, -1), _onsets(scheme, 1j)
    margins = []

    def add_decay(term: str, rate: float, group: str, keys: dict[str, float]) -> None:
        if rate > 0:
            cure = ", or lower " + " or ".join(f"{group}.{key}" for key in keys if keys[key])
            margins.append(Margin(term, cure, _SAFE_SHARE / rate, decay / rate))

    keys = {"a2": physics.a2, "a4": physics.a4, "ekman_depth": physics.ekman_depth}
    rate = friction_rate(mesh, layers.make(physics.f0), physics)
    add_decay("viscosity and bottom drag", rate, "physics", keys)
    if mixed_layer:
        k2, k4, sharpest = mixed_layer.k2, mixed_layer.k4, _sharpest(mesh)
        rate = k2 * sharpest + k4 * sharpest**2
        add_decay("diffusion of heat", rate, "mixed_layer", {"k2": k2, "k4": k4})
    if frequency := rossby_frequency(mesh, physics.beta):
        # Both filters let waves below the leapfrog's own bound grow slowly, but friction may
        # hold them, so that is only doubtful.
        safe, limit = _SAFE_SHARE * min(first_wave, 1), max(all_waves, 1)
        margins.append(Margin("the fastest Rossby mode", "", safe / frequency, limit / frequency))
    return margins


def friction_rate(grid: Grid, layers: Layers, physics: PhysicsSection) -> float:
    """The fastest decay, in 1/s, with free slip. Friction at the walls only adds to it."""
    sharpest = _sharpest(grid)
    viscous = physics.a2 * sharpest + physics.a4 * sharpest**2
    drag = abs(physics.f0) * physics.ekman_depth / (2 * layers.depth)
    # Friction acts on the relative vorticity, which is only a share of a baroclinic mode's PV.
    share = np.sqrt(sharpest / (sharpest + np.abs(layers.eigenvalues)))
    bottom = share * layers.to_layers[-1]
    rates = np.diag(viscous * share**2) + drag * np.outer(bottom, bottom)
    return float(np.linalg.eigvalsh(rates)[-1])


def rossby_frequency(grid: Grid, beta: float) -> float:
    """Of the gravest barotropic basin mode, in 1/s, exactly as Arakawa's Jacobian gives it."""
    cos_x, cos_y = math.cos(math.pi / grid.nx), math.cos(math.pi / grid.ny)
    return beta * grid.dx * (2 + cos_y) / 6 / math.sqrt(((2 - cos_y) / cos_x) ** 2 - 1)


def _sharpest(grid: Grid) -> float:
    """The largest eigenvalue of minus the 5-point Laplacian, in 1/m²."""
    return sum((2 * math.cos(math.pi / (2 * cells)) / grid.dx) ** 2 for cells in (grid.nx, grid.ny))


@lru_cache
def _onsets(scheme: _Filter, direction: complex) -> tuple[float, float]:
    """The sizes of λΔt, along `direction`, below which none grows and beyond which all do.

    They differ, because the periodic filter resonates with some waves and not with others.
    """
    sizes = np.geomspace(0.01, 4, 1200)
    grows = _growth(scheme, sizes * direction) > 1 + 1e-6
    return float(sizes[grows.argmax()]), float(sizes[np.flatnonzero(~grows).max(initial=0) + 1])


def _growth(scheme: _Filter, rates: np.ndarray) -> Array:
    """The factor by which the worst solution of dx/dt = λx grows in a step, for each λΔt."""
    # A level is a row of weights on the two levels that the step starts from.
    before, now = np.eye(2)[:, None, :] * np.ones((len(rates), 1))
    new = (1 + 2 * rates.real[:, None]) * before + 2j * rates.imag[:, None] * now
    if scheme.kind == "qgcm":
        plain_steps, filtered = _QGCM_PERIOD - 1, [now, (new + now) / 2]
    else:
        shift, alpha = scheme.nu / 2 * (before - 2 * now + new), scheme.alpha
        plain_steps, filtered = 0, [now + alpha * shift, new + (alpha - 1) * shift]
    cycle = np.linalg.matrix_power(np.stack([now, new], 1), plain_steps) @ np.stack(filtered, 1)
    return np.abs(np.linalg.eigvals(cycle)).max(axis=1) ** (1 / (plain_steps + 1))


def rounded_down(value: float, digits: int = 2) -> float:
    unit = 10.0 ** (math.floor(math.log10(value)) + 1 - digits)
    return math.floor(value / unit) * unit
