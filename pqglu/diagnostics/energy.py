"""Depth-mean energy densities at nodes, in J/m³. Their trapezoid area means are KE and PE."""

import numpy as np

from pqglu.arrays import Array
from pqglu.grid import Grid
from pqglu.layers import Layers


def kinetic_density(psi: Array, layers: Layers, dx: float) -> Array:
    """Of `psi` (layer, y, x) on a rectangle of nodes, whose edges are taken for walls.

    Velocities are squared where they live and then averaged, so that no energy is lost.
    """
    u, v = np.diff(psi, axis=1), np.diff(psi, axis=2)
    scale = layers.density * layers.weights / (2 * dx**2)
    zonal, meridional = (np.einsum("k,kyx->yx", scale, np.square(w, out=w)) for w in (u, v))
    return _rows_to_nodes(zonal) + _rows_to_nodes(meridional.T).T


def _rows_to_nodes(midway: Array) -> Array:
    extended = np.concatenate([midway[:1], midway, midway[-1:]])
    return (extended[:-1] + extended[1:]) / 2


def potential_density(jump_squared: Array, layers: Layers) -> Array:
    """From (ψ_i − ψ_{i+1})², or its mean, as (interface, y, x)."""
    scale = layers.density * layers.f0**2 / (2 * layers.depth * np.array(layers.reduced_gravity))
    return np.einsum("i,iyx->yx", scale, jump_squared)


def energy_densities(psi: Array, layers: Layers, dx: float) -> Array:
    """The kinetic and the potential density of `psi`, as (2, y, x)."""
    potential = potential_density(np.diff(psi, axis=0) ** 2, layers)
    return np.stack([kinetic_density(psi, layers, dx), potential])


def area_mean(field: Array, grid: Grid) -> Array:
    """Of a field (..., y, x) at all the nodes of `grid`."""
    wy, wx = grid.weights()
    return field @ wx @ wy
