"""The Laplacian with its slip condition, and potential vorticity, one row at a time."""

from typing import NamedTuple

from pqglu.kernels.jit import Array1, Array2, Array3, Indices, inline, kernel
from pqglu.kernels.lanes import lanes
from pqglu.kernels.stencils import NODES, inside, stretching


class Basin(NamedTuple):
    """The constants of L and q."""

    dx: float  # m
    slip: float  # α / (1 + α/2): Δ² Lf on a wall, per unit rise of f to the next node inward
    beta: float  # 1/(m s)


@inline
def laplacian_row(
    out: Array1,
    rows: tuple[Array1, Array1, Array1],
    j: int,
    frame: Indices,
    reach: int,
    basin: Basin,
) -> None:
    """Lf on row j, walls included, from f on rows j − 1, j and j + 1."""
    below, f, above = rows
    south_wall, north_wall, west_wall, east_wall = frame[4], frame[5], frame[6], frame[7]
    scale = 1 / (basin.dx * basin.dx)
    on_wall = basin.slip * scale
    _, _, west, east = inside(frame, NODES, reach)
    reaches_west, reaches_east = frame[2] - reach <= west_wall, frame[3] + reach > east_wall
    if j == south_wall or j == north_wall:
        inward = above if j == south_wall else below
        for i in lanes(west - reaches_west, east + reaches_east):
            out[i] = on_wall * (inward[i] - f[i])
    elif south_wall < j < north_wall:
        for i in lanes(west, east):
            out[i] = scale * ((f[i - 1] + f[i + 1]) + (below[i] + above[i]) - 4.0 * f[i])
        if reaches_west:
            out[west_wall] = on_wall * (f[west_wall + 1] - f[west_wall])
        if reaches_east:
            out[east_wall] = on_wall * (f[east_wall - 1] - f[east_wall])


@inline
def pv_row(
    q: Array1, psi: Array3, matrix: Array2, k: int, j: int, frame: Indices, basin: Basin
) -> None:
    """q = Lψ − Aψ + β(y − Ly/2) on row j of layer k, one point beyond the own columns."""
    laplacian_row(q, (psi[k, j - 1], psi[k, j], psi[k, j + 1]), j, frame, 1, basin)
    planetary = basin.beta * basin.dx * (j - 0.5 * (frame[4] + frame[5]))
    for i in lanes(max(frame[2] - 1, frame[6]), min(frame[3], frame[7]) + 1):
        q[i] += planetary - stretching(psi, matrix, k, j, i)


@kernel
def potential_vorticity(
    q: Array3, psi: Array3, matrix: Array2, frame: Indices, basin: Basin
) -> None:
    """q of every layer, one point beyond the own nodes."""
    for j in range(max(frame[0] - 1, frame[4]), min(frame[1], frame[5]) + 1):
        for k in range(len(matrix)):
            pv_row(q[k, j], psi, matrix, k, j, frame, basin)
