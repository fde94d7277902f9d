"""The Laplacian with its slip condition, and potential vorticity.

One stencil serves every row: on the north and south walls its weights give the slip condition.
The two ends of a row, on the east and west walls, are done one by one.
"""

from typing import NamedTuple

from pqglu.kernels.jit import Array2, Array3, Indices, Lanes, inline, kernel
from pqglu.kernels.lanes import lanes, single
from pqglu.kernels.stencils import NODES, inside, stretching

Rows = tuple[Array2, int, int, int]  # a field, and where it holds rows j − 1, j and j + 1
Weights = tuple[float, float, float, float]  # of south, north, east and west alike, and centre


class Basin(NamedTuple):
    """The constants of L and q."""

    dx: float  # m
    slip: float  # α / (1 + α/2): Δ² Lf on a wall, per unit rise of f to the next node inward
    beta: float  # 1/(m s)


@inline
def around(field: Array2, j: int) -> Rows:
    return field, j - 1, j, j + 1


@inline
def row_weights(j: int, frame: Indices, basin: Basin) -> Weights:
    one = 1 / (basin.dx * basin.dx)
    slip = basin.slip * one
    if j == frame[4]:
        return 0.0, slip, 0.0, -slip
    if j == frame[5]:
        return slip, 0.0, 0.0, -slip
    return one, one, one, -4 * one


@inline
def laplacian(weights: Weights, rows: Rows, i: Lanes) -> Lanes:
    """Lf, off the east and west walls."""
    (south, north, sides, centre), (f, s, j, n) = weights, rows
    return (
        centre * f[j, i] + sides * (f[j, i - 1] + f[j, i + 1]) + south * f[s, i] + north * f[n, i]
    )


@inline
def end_laplacian(weights: Weights, rows: Rows, i: Lanes, inward: int, basin: Basin) -> Lanes:
    """Lf on the east or west wall. A corner takes the rule of its row."""
    (south, north, sides, centre), (f, s, j, n) = weights, rows
    if sides:
        return basin.slip * sides * (f[j, i + inward] - f[j, i])
    return centre * f[j, i] + south * f[s, i] + north * f[n, i]


@inline
def row_end(frame: Indices, inward: int, reach: int) -> tuple[Lanes, bool]:
    """The column of the wall that faces `inward` along x, and whether it is within reach."""
    wall = frame[6] if inward > 0 else frame[7]
    return single(wall), frame[2] - reach <= wall < frame[3] + reach


@inline
def planetary(j: int, frame: Indices, basin: Basin) -> float:
    """β(y − Ly/2)."""
    return basin.beta * basin.dx * (j - 0.5 * (frame[4] + frame[5]))


@kernel
def potential_vorticity(
    q: Array3, psi: Array3, matrix: Array2, frame: Indices, basin: Basin
) -> None:
    """q = Lψ − Aψ + β(y − Ly/2) in every layer, one point beyond the own nodes."""
    _, _, west, east = inside(frame, NODES, 1)
    for j in range(max(frame[0] - 1, frame[4]), min(frame[1], frame[5]) + 1):
        weights, beta_y = row_weights(j, frame, basin), planetary(j, frame, basin)
        for k in range(len(matrix)):
            rows = around(psi[k], j)
            for i in lanes(west, east):
                q[k, j, i] = laplacian(weights, rows, i) - stretching(psi, matrix, k, j, i) + beta_y
            for inward in range(-1, 2, 2):
                wall, reached = row_end(frame, inward, 1)
                if reached:
                    zeta = end_laplacian(weights, rows, wall, inward, basin)
                    q[k, j, wall] = zeta - stretching(psi, matrix, k, j, wall) + beta_y
