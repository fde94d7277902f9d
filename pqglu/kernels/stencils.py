"""Index ranges on a tile, and the differences and means that several kernels share.

`bounds` holds a tile's own rows and columns as two ranges, then the row of the south and north
walls and the column of the west and east walls. Point [j, i] of any place is the first one at or
to the north-east of node [j, i].
"""

from pqglu.kernels.jit import Array2, Array3, Indices, Lanes, inline
from pqglu.kernels.simd import in_range, lane_sum, lanes, spread

# Whether a place lies on the nodes' rows and columns, and so has points on those walls.
NODES, U_POINTS, V_POINTS, CELLS = (1, 1), (0, 1), (1, 0), (0, 0)


@inline
def inside(bounds: Indices, place: tuple[int, int], reach: int) -> tuple[int, int, int, int]:
    """The (row, column) ranges of the points off the walls, up to `reach` beyond the own ones."""
    return (
        max(bounds[0] - reach, bounds[4] + place[0]),
        min(bounds[1] + reach, bounds[5]),
        max(bounds[2] - reach, bounds[6] + place[1]),
        min(bounds[3] + reach, bounds[7]),
    )


@inline
def u_at_v(u: Array2, j: int, i: Lanes) -> Lanes:
    """The mean at a v point of a field on u points."""
    return 0.25 * ((u[j - 1, i] + u[j, i]) + (u[j - 1, i + 1] + u[j, i + 1]))


@inline
def v_at_u(v: Array2, j: int, i: Lanes) -> Lanes:
    """The mean at a u point of a field on v points."""
    return 0.25 * ((v[j, i - 1] + v[j, i]) + (v[j + 1, i - 1] + v[j + 1, i]))


@inline
def stretching(psi: Array3, matrix: Array2, k: int, j: int, i: Lanes) -> Lanes:
    """(Aψ)_k, from differences, so that it is exactly zero where the layers move together."""
    above, below = max(k - 1, 0), min(k + 1, len(matrix) - 1)
    here = psi[k, j, i]
    return matrix[k, above] * (psi[above, j, i] - here) + matrix[k, below] * (
        psi[below, j, i] - here
    )


@inline
def own_total(field: Array2, bounds: Indices) -> float:
    """The sum over a tile's own points of a field that is zero on the walls."""
    south, north, west, east = inside(bounds, CELLS, 0)
    total = spread(0.0)
    for j in range(south, north):
        row = spread(0.0)  # rows then need not wait for each other
        for i in lanes(west, east):
            row += in_range(i, field[j, i])
        total += row
    return lane_sum(total)
