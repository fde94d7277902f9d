"""The resolved PV tendency.

It is one pass from south to north. Lψ⁻, L²ψ⁻ and q run a row or two ahead of it, each in
a ring of four rows, so ψ is read from memory once and nothing else of its size is touched.
"""

from typing import NamedTuple

from pqglu.kernels.jit import Array1, Array2, Array3, Array4, Indices, Lanes, inline, kernel
from pqglu.kernels.lanes import covering, lanes, prefetch, spread
from pqglu.kernels.stencils import NODES, inside, stretching
from pqglu.kernels.vorticity import (
    Basin,
    Rows,
    Weights,
    around,
    end_laplacian,
    laplacian,
    planetary,
    row_end,
    row_weights,
)

RING = 4
FIVE_POINT = 1.0, 1.0, 1.0, -4.0  # the weights of Δ²L off the walls
USUAL = 3  # layers. Given as a constant, the loops over them unroll.


class Friction(NamedTuple):
    a2: float  # m²/s
    a4: float  # m⁴/s
    drag: float  # 1/s, in the bottom layer


@inline
def in_ring(ring: Array2, j: int) -> Rows:
    return ring, (j - 1) & (RING - 1), j & (RING - 1), (j + 1) & (RING - 1)


@inline
def arakawa(psi: Rows, pv: Rows, i: Lanes) -> Lanes:
    """12 Δ² J(ψ, q), as each neighbour's q times the flow toward it."""
    p, s, j, n = psi
    north, south, east, west = p[n, i], p[s, i], p[j, i + 1], p[j, i - 1]
    ne, nw, se, sw = p[n, i + 1], p[n, i - 1], p[s, i + 1], p[s, i - 1]
    q, s, j, n = pv
    u, v = south - north, east - west
    sides = (
        q[j, i + 1] * (u + (se - ne))
        - q[j, i - 1] * (u + (sw - nw))
        + q[n, i] * (v + (ne - nw))
        - q[s, i] * (v + (se - sw))
    )
    corners = (
        q[n, i + 1] * (east - north)
        + q[n, i - 1] * (north - west)
        + q[s, i - 1] * (west - south)
        + q[s, i + 1] * (south - east)
    )
    return sides + corners


@inline
def friction_row(
    rate: Array1,
    psi_prev: Array2,
    rings: Array3,
    weights: tuple[Weights, Weights],
    j: int,
    frame: Indices,
    basin: Basin,
    friction: Friction,
    drag: float,
) -> None:
    """A2 L²ψ⁻ − A4 L³ψ⁻ − drag Lψ⁻ on row j, from Δ²Lψ⁻ two rows on and Δ⁴L²ψ⁻ one row on."""
    zeta, lap_zeta, (near, far) = rings[0], rings[1], weights
    psi_rows = around(psi_prev, j + 2)
    zeta_rows, lap_rows = in_ring(zeta, j + 1), in_ring(lap_zeta, j)
    _, here, one_on, two_on = zeta_rows
    per_area = 1 / (basin.dx * basin.dx)
    a4, a2, drag = friction.a4 * per_area**3, friction.a2 * per_area**2, drag * per_area
    _, _, west, east = inside(frame, NODES, 2)
    for i in covering(west, east):
        zeta[two_on, i] = laplacian(far, psi_rows, i)
        lap_zeta[one_on, i] = laplacian(near, zeta_rows, i)
        viscous = a2 * lap_zeta[here, i] - a4 * laplacian(FIVE_POINT, lap_rows, i)
        rate[i] = viscous - drag * zeta[here, i]
        prefetch(psi_prev, (j + 4, i))  # memory works on the next row meanwhile
    for inward in range(-1, 2, 2):
        wall, reached = row_end(frame, inward, 2)
        if reached:
            zeta[two_on, wall] = end_laplacian(far, psi_rows, wall, inward, basin)
            lap_zeta[one_on, wall] = end_laplacian(near, zeta_rows, wall, inward, basin)


@inline
def pv_row(
    q: Array2,
    psi: Array3,
    matrix: Array2,
    weights: Weights,
    k: int,
    j: int,
    frame: Indices,
    basin: Basin,
) -> None:
    """q on row j of layer k, into its ring."""
    rows, beta_y, here = around(psi[k], j), planetary(j, frame, basin), j & (RING - 1)
    per_area = 1 / (basin.dx * basin.dx)
    _, _, west, east = inside(frame, NODES, 1)
    for i in covering(west, east):
        zeta = per_area * laplacian(weights, rows, i)
        q[here, i] = zeta + (beta_y - stretching(psi, matrix, k, j, i))
        prefetch(psi, (k, j + 2, i))
    for inward in range(-1, 2, 2):
        wall, reached = row_end(frame, inward, 1)
        if reached:
            on_wall = per_area * end_laplacian(weights, rows, wall, inward, basin)
            q[here, wall] = on_wall + (beta_y - stretching(psi, matrix, k, j, wall))


@inline
def advection_row(rate: Array1, psi: Array2, q: Array2, j: int, frame: Indices, dx: float) -> None:
    """Add −J(ψ, q) on row j."""
    _, _, west, east = inside(frame, NODES, 0)
    scale = 1 / (12 * dx * dx)
    for i in covering(west, east):
        rate[i] -= scale * arakawa(around(psi, j), in_ring(q, j), i)


@inline
def forced_modes_row(
    modal: Array3,
    rates: Array2,
    forcing: Array3,
    to_modes: Array2,
    j: int,
    frame: Indices,
    layers: int,
) -> None:
    _, _, west, east = inside(frame, NODES, 0)
    for k in range(len(forcing)):
        for i in lanes(west, east):
            rates[k, i] += forcing[k, j, i]
            prefetch(forcing, (k, j + 1, i))
    for i in lanes(west, east):
        for m in range(layers):
            total = spread(0.0)
            for k in range(layers):
                total += to_modes[m, k] * rates[k, i]
            modal[j, m, i] = total
            prefetch(modal, (j + 1, m, i))


@kernel
def pv_increment(
    modal: Array3,
    psi: Array3,
    psi_prev: Array3,
    forcing: Array3,
    rings: Array4,
    rates: Array2,
    matrix: Array2,
    leap_to_modes: Array2,
    frame: Indices,
    basin: Basin,
    friction: Friction,
    first: int,
    stop: int,
) -> None:
    """2Δt R in vertical modes, as `modal[j, mode]`, for rows `first` to `stop`.

    R includes `forcing`, which covers the top layers. The rings carry over between calls, which
    must therefore go from south to north.
    """
    south, north, _, _ = inside(frame, NODES, 0)
    layers, unit = len(matrix), Basin(1.0, basin.slip, basin.beta)
    for j in range(south - RING if first <= south else first, min(stop, north)):
        near, far = row_weights(j + 1, frame, unit), row_weights(j + 2, frame, unit)
        for k in range(layers):
            drag = friction.drag if k == layers - 1 else 0.0
            rate, ring, q = rates[k], rings[k], rings[k, 2]
            if near == far:  # off the walls, where constant weights spare the multiplications
                plain = FIVE_POINT, FIVE_POINT
                friction_row(rate, psi_prev[k], ring, plain, j, frame, basin, friction, drag)
                pv_row(q, psi, matrix, FIVE_POINT, k, j + 1, frame, basin)
            else:
                friction_row(rate, psi_prev[k], ring, (near, far), j, frame, basin, friction, drag)
                pv_row(q, psi, matrix, near, k, j + 1, frame, basin)
            if j >= south:
                advection_row(rate, psi[k], q, j, frame, basin.dx)
        if j >= south and layers == USUAL:
            forced_modes_row(modal, rates, forcing, leap_to_modes, j, frame, USUAL)
        elif j >= south:
            forced_modes_row(modal, rates, forcing, leap_to_modes, j, frame, layers)
