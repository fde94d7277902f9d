"""The resolved PV tendency, and the update of the time levels.

The tendency is one pass from south to north. Lψ⁻, L²ψ⁻ and q run a row or two ahead of it, each in
a ring of four rows, so ψ is read from memory once and nothing else of its size is touched.
"""

from typing import NamedTuple

from pqglu.kernels.jit import Array1, Array2, Array3, Array4, Indices, Lanes, inline, kernel
from pqglu.kernels.lanes import lanes, prefetch, spread
from pqglu.kernels.stencils import NODES, inside, stretching
from pqglu.kernels.vorticity import (
    Basin,
    Rows,
    around,
    end_laplacian,
    laplacian,
    planetary,
    row_end,
    row_weights,
)

RING = 4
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
def tendency_row(
    rate: Array1,
    psi: Array3,
    psi_prev: Array2,
    rings: Array3,
    matrix: Array2,
    k: int,
    j: int,
    frame: Indices,
    basin: Basin,
    friction: Friction,
) -> None:
    """−J(ψ, q) + A2 L²ψ⁻ − A4 L³ψ⁻ − drag Lψ⁻ on row j of layer k, and the rings' next rows."""
    zeta, lap_zeta, q = rings[0], rings[1], rings[2]
    zeta_rows, beta_y = in_ring(zeta, j + 1), planetary(j + 2, frame, basin)
    _, here, one_on, two_on = zeta_rows
    now, now_ahead, before_ahead = around(psi[k], j), around(psi[k], j + 2), around(psi_prev, j + 2)
    near, far = row_weights(j + 1, frame, basin), row_weights(j + 2, frame, basin)
    advection, a4 = 1 / (12 * basin.dx * basin.dx), friction.a4 / (basin.dx * basin.dx)
    viscous = -a4, -a4, -a4, 4 * a4 + friction.a2
    drag = friction.drag if k == len(matrix) - 1 else 0.0
    _, _, west, east = inside(frame, NODES, 2)
    owned = j >= frame[0]
    for i in lanes(west, east):
        zeta[two_on, i] = laplacian(far, before_ahead, i)
        lap_zeta[one_on, i] = laplacian(near, zeta_rows, i)
        q[two_on, i] = laplacian(far, now_ahead, i) - stretching(psi, matrix, k, j + 2, i) + beta_y
        if owned:
            friction_rate = laplacian(viscous, in_ring(lap_zeta, j), i) - drag * zeta[here, i]
            rate[i] = friction_rate - advection * arakawa(now, in_ring(q, j), i)
        prefetch(psi, (k, j + 4, i))  # memory works on the next row meanwhile
        prefetch(psi_prev, (j + 4, i))
    for inward in range(-1, 2, 2):
        wall, reached = row_end(frame, inward, 2)
        if reached:
            zeta[two_on, wall] = end_laplacian(far, before_ahead, wall, inward, basin)
            lap_zeta[one_on, wall] = end_laplacian(near, zeta_rows, wall, inward, basin)
            relative = end_laplacian(far, now_ahead, wall, inward, basin)
            q[two_on, wall] = relative - stretching(psi, matrix, k, j + 2, wall) + beta_y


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
    layers = len(matrix)
    for j in range(south - RING if first <= south else first, min(stop, north)):
        for k in range(layers):
            tendency_row(rates[k], psi, psi_prev[k], rings[k], matrix, k, j, frame, basin, friction)
        if j >= south and layers == USUAL:
            forced_modes_row(modal, rates, forcing, leap_to_modes, j, frame, USUAL)
        elif j >= south:
            forced_modes_row(modal, rates, forcing, leap_to_modes, j, frame, layers)


@inline
def leap_row(
    psi_new: Array3,
    psi_prev: Array3,
    modal: Array3,
    to_layers: Array2,
    wall_change: Array1,
    j: int,
    frame: Indices,
    layers: int,
) -> None:
    for i in lanes(frame[2], frame[3]):
        for k in range(layers):
            change = spread(wall_change[k])
            for m in range(layers):
                change += to_layers[k, m] * modal[j, m, i]
            psi_new[k, j, i] = psi_prev[k, j, i] + change
            prefetch(psi_prev, (k, j + 1, i))


@kernel
def leap(
    psi_new: Array3,
    psi_prev: Array3,
    modal: Array3,
    to_layers: Array2,
    wall_change: Array1,
    frame: Indices,
    first: int,
    stop: int,
) -> None:
    """ψ_new = ψ⁻ + its change, given in modes and relative to the walls. It may overwrite ψ⁻."""
    layers = len(to_layers)
    for j in range(first, stop):
        if layers == USUAL:
            leap_row(psi_new, psi_prev, modal, to_layers, wall_change, j, frame, USUAL)
        else:
            leap_row(psi_new, psi_prev, modal, to_layers, wall_change, j, frame, layers)


@kernel
def average_levels(new: Array1, now: Array1) -> None:
    """Q-GCM's filter: the new level becomes its mean with the current one."""
    for i in lanes(0, len(new)):
        new[i] = 0.5 * (new[i] + now[i])


@kernel
def robert_asselin_williams(
    new: Array1, now: Array1, before: Array1, nu: float, alpha: float
) -> None:
    """Take out part of the three levels' curvature in time, shared between the two latest."""
    for i in lanes(0, len(new)):
        displacement = 0.5 * nu * ((before[i] - now[i]) + (new[i] - now[i]))
        now[i] += alpha * displacement
        new[i] += (alpha - 1) * displacement
