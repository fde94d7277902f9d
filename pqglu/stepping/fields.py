"""Fields and numbers that follow from one time level, on a tile's own points."""

import numpy as np

from pqglu.arrays import Array
from pqglu.grid import Place
from pqglu.kernels.speed import steepest_rise
from pqglu.kernels.vorticity import Basin, potential_vorticity
from pqglu.layers import Layers
from pqglu.parallel.tiles import Tile

PLACES = {
    "psi": Place.NODE,
    "q": Place.NODE,
    "vorticity": Place.NODE,
    "u": Place.U,
    "v": Place.V,
    "sst": Place.CELL,
}


def derive(name: str, level: Array, tile: Tile, layers: Layers, basin: Basin) -> Array:
    """One of PLACES from a padded level with its halo filled."""
    psi = level[: layers.count]
    match name:
        case "psi":
            return tile.view(psi)
        case "sst" if len(level) > layers.count:
            return tile.view(level[-1], Place.CELL)
        case "u" | "v":
            return velocity(psi, tile, PLACES[name])
        case "q":
            matrix = layers.stretching
        case "vorticity":
            matrix, basin = 0 * layers.stretching, basin._replace(beta=0.0)
        case _:
            raise ValueError(
                f"There is no field {name!r}: choose psi, q, vorticity, u, v, "
                "or with a mixed layer sst."
            )
    q = tile.zeros(layers.count)
    potential_vorticity(q, psi, matrix, tile.bounds, basin)
    return tile.view(q)


def velocity(psi: Array, tile: Tile, place: Place) -> Array:
    """u or v of a padded streamfunction."""
    if place is Place.U:
        rise = tile.view(psi, place) - tile.view(psi[..., 1:, :], place)
    else:
        rise = tile.view(psi[..., 1:], place) - tile.view(psi, place)
    rise /= tile.grid.dx
    return rise


def energy(psi: Array, tile: Tile, layers: Layers) -> tuple[float, float]:
    """The basin's kinetic and potential energy, in J/m³. Collective."""
    kinetic = potential = 0.0
    for k, thickness in enumerate(layers.thickness):  # layer by layer, to keep memory low
        for place in Place.U, Place.V:
            kinetic += thickness * float(tile.mean(velocity(psi[k], tile, place) ** 2, place))
    for k, gravity in enumerate(layers.reduced_gravity):
        displacement = layers.f0 / gravity * (tile.view(psi[k]) - tile.view(psi[k + 1]))
        potential += gravity * float(tile.mean(displacement**2))
    scale = layers.density / (2 * layers.depth)
    return scale * kinetic, scale * potential


def top_speed(psi: Array, tile: Tile) -> float:
    """The largest |u| or |v| in the basin, NaN counting as infinite. Collective."""
    return float(tile.mpi.max(steepest_rise(psi, tile.bounds))) / tile.grid.dx


def fastest(psi: Array, tile: Tile) -> tuple[float, int, float, float]:
    """`top_speed`, with its layer, x and y."""
    best = 0.0, 0, 0.0, 0.0
    for k, layer in enumerate(psi):
        for place in Place.U, Place.V:
            speed = velocity(layer, tile, place)
            np.abs(speed, out=speed)
            j, i = np.unravel_index(speed.argmax(), speed.shape)  # argmax finds a NaN first
            rows, columns = tile.span(place)
            x, y = tile.grid.x(place)[columns][i], tile.grid.y(place)[rows][j]
            best = max(best, (np.inf if np.isnan(speed[j, i]) else float(speed[j, i]), k, x, y))
    return max(tile.mpi.comm.allgather(best))
