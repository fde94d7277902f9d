"""The longest time steps at which the linear terms are stable.

Leapfrog takes waves from the current level and friction from the earlier one. Unfiltered, it is
stable while Δt times the fastest frequency, or the fastest rate of decay, is below 1. The filter
moves both bounds a little, so they are found from the filtered scheme's own amplification.
"""

import math
from dataclasses import dataclass

import numpy as np

from pqglu.config.sections import (
    GridSection,
    LayersSection,
    MixedLayerSection,
    PhysicsSection,
    TimeSection,
)
from pqglu.grid import Grid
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
            f"{dt:g} s may be unstable: the limit for {self.term} is at most {self.limit:.4g} s. "
            f"If the run blows up, use {_rounded_down(self.safe):g} s or less{self.cure}."
        )

    def verdict(self, dt: float) -> str:
        return (
            f"{dt:g} s is unstable: the limit for {self.term} is {self.limit:.4g} s. "
            f"Use {_rounded_down(self.safe):g} s or less{self.cure}."
        )


def stability_margins(
    grid: GridSection,
    layers: LayersSection,
    physics: PhysicsSection,
    time: TimeSection,
    mixed_layer: MixedLayerSection | None,
) -> list[Margin]:
    """A margin for each linear term that is switched on."""
    mesh = grid.make()
    decay, wave = _reach(time, -1), _reach(time, 1j)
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
        # The raw filter lets waves below the leapfrog's own bound grow slowly, but friction may
        # hold them, so that is only doubtful.
        safe, limit = _SAFE_SHARE * min(wave, 1), max(wave, 1)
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


def _reach(time: TimeSection, direction: complex) -> float:
    """The size of λΔt beyond which dx/dt = λx grows, for λ along `direction`."""
    stable, unstable = 0.0, 8.0
    for _ in range(20):
        middle = (stable + unstable) / 2
        if _growth(time, middle * direction) > 1 + 1e-6:
            unstable = middle
        else:
            stable = middle
    return unstable


def _growth(time: TimeSection, rate: complex) -> float:
    """The factor by which the worst solution grows in a step, for λΔt = `rate`."""
    before, now = np.eye(2)
    period = _QGCM_PERIOD if time.filter == "qgcm" else 1
    leap = np.array([now, (1 + 2 * rate.real) * before + 2j * rate.imag * now])
    new = leap[1]
    if time.filter == "qgcm":
        filtered = np.array([now, (new + now) / 2])
    else:
        shift = time.raw_nu / 2 * (before - 2 * now + new)
        filtered = np.array([now + time.raw_alpha * shift, new + (time.raw_alpha - 1) * shift])
    cycle = np.linalg.matrix_power(leap, period - 1) @ filtered
    return float(np.abs(np.linalg.eigvals(cycle)).max() ** (1 / period))


def _rounded_down(value: float) -> float:
    """To two significant digits."""
    unit = 10.0 ** (math.floor(math.log10(value)) - 1)
    return math.floor(value / unit) * unit
