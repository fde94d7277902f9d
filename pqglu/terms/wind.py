"""The wind stress, and the Ekman flow that it drives. All fields are padded, with their halos."""

import numpy as np

from pqglu.arrays import HALO, Array
from pqglu.grid import Place
from pqglu.parallel.tiles import Tile


def double_gyre_stress(tile: Tile, amplitude: float) -> Array:
    """(τx, τy) at the nodes, in m²/s²."""
    stress = tile.zeros(2)
    y = tile.grid.y()[tile.span(halo=HALO)[0], None]
    tile.view(stress[0], halo=HALO)[...] = -amplitude * np.cos(2 * np.pi * y / tile.grid.ly)
    return stress


def pumping_at_cells(tile: Tile, stress: Array, f0: float) -> Array:
    """w = curl τ / f0, in m/s."""
    tau_x, tau_y = stress
    along_x, along_y = np.diff(tau_y, axis=1), np.diff(tau_x, axis=0)
    curl = (along_x[:-1] + along_x[1:]) - (along_y[:, :-1] + along_y[:, 1:])
    pumping = tile.zeros()
    pumping[:-1, :-1] = curl / (2 * tile.grid.dx * f0)
    return pumping


def pumping_at_nodes(tile: Tile, stress: Array, f0: float) -> Array:
    """The mean of the four cells around each node off the walls."""
    w, pumping = pumping_at_cells(tile, stress, f0), tile.zeros()
    pumping[1:, 1:] = 0.25 * (w[:-1, :-1] + w[:-1, 1:] + w[1:, :-1] + w[1:, 1:])
    return pumping


def ekman_flow(tile: Tile, stress: Array, f0: float, depth: float) -> Array:
    """(u, v, w) of the Ekman transport spread over `depth`, with none through the walls."""
    tau_x, tau_y = stress
    flow = tile.zeros(3)
    flow[0, :-1] = 0.5 * (tau_y[:-1] + tau_y[1:]) / (f0 * depth)
    flow[1, :, :-1] = -0.5 * (tau_x[:, :-1] + tau_x[:, 1:]) / (f0 * depth)
    flow[2] = pumping_at_cells(tile, stress, f0)
    for component, place in enumerate((Place.U, Place.V)):
        tile.view(flow[component], place, HALO)[tile.on_walls(place, HALO)] = 0
    return flow
