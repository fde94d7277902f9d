"""The resolved PV tendency, and the update of the time levels.

The tendency is one pass from south to north. Each intermediate field lives in a ring of four
rows, so ψ is read from memory once and nothing else of its size is touched.
"""

from typing import NamedTuple

from pqglu.kernels.jit import Array1, Array2, Array3, Array4, Indices, Lanes, inline, kernel
from pqglu.kernels.lanes import lanes, spread
from pqglu.kernels.stencils import NODES, inside
from pqglu.kernels.vorticity import Basin, laplacian_row, pv_row

RING = 4
Rows = tuple[Array1, Array1, Array1]  # j − 1, j and j + 1


class Friction(NamedTuple):
    a2: float  # m²/s
    a4: float  # m⁴/s
    drag: float  # 1/s, in the bottom layer


@inline
def around(ring: Array2, j: int) -> Rows:
    return ring[(j - 1) % RING], ring[j % RING], ring[(j + 1) % RING]


@inline
def arakawa(psi: Rows, q: Rows, i: Lanes) -> Lanes:
    """12 Δ² J(ψ, q), as each neighbour's q times the flow toward it."""
    (ps, p, pn), (qs, qc, qn) = psi, q
    north, south, east, west = pn[i], ps[i], p[i + 1], p[i - 1]
    ne, nw, se, sw = pn[i + 1], pn[i - 1], ps[i + 1], ps[i - 1]
    u, v = south - north, east - west
    sides = (
        qc[i + 1] * (u + (se - ne))
        - qc[i - 1] * (u + (sw - nw))
        + qn[i] * (v + (ne - nw))
        - qs[i] * (v + (se - sw))
    )
    corners = (
        qn[i + 1] * (east - north)
        + qn[i - 1] * (north - west)
        + qs[i - 1] * (west - south)
        + qs[i + 1] * (south - east)
    )
    return sides + corners


@inline
def five_point(rows: Rows, i: Lanes) -> Lanes:
    """Δ² Lf off the walls."""
    below, f, above = rows
    return (f[i - 1] + f[i + 1]) + (below[i] + above[i]) - 4.0 * f[i]


@kernel
def pv_increment(
    modal: Array3,
    psi: Array3,
    psi_prev: Array3,
    forcing: Array3,
    rings: Array4,
    layer_rows: Array2,
    matrix: Array2,
    leap_to_modes: Array2,
    frame: Indices,
    basin: Basin,
    friction: Friction,
    first: int,
    stop: int,
) -> None:
    """2Δt R in vertical modes, as `modal[j, mode]`, for rows `first` to `stop`.

    R = −J(ψ, q) + A2 L²ψ⁻ − A4 L³ψ⁻ − drag Lψ⁻ + forcing, where `forcing` covers the top layers.
    The rings carry over between calls, which must therefore go from south to north.
    """
    south, north, west, east = inside(frame, NODES, 0)
    layers = len(matrix)
    per_area = 1 / (basin.dx * basin.dx)
    a2, a4, advection = friction.a2, friction.a4 * per_area, per_area / 12
    for j in range(south - 4 if first <= south else first, min(stop, north)):
        for k in range(layers):
            zeta, lap_zeta, q = rings[k, 0], rings[k, 1], rings[k, 2]
            rows = psi_prev[k, j + 1], psi_prev[k, j + 2], psi_prev[k, j + 3]
            laplacian_row(zeta[(j + 2) % RING], rows, j + 2, frame, 2, basin)
            if j < south - 2:
                continue
            laplacian_row(lap_zeta[(j + 1) % RING], around(zeta, j + 1), j + 1, frame, 1, basin)
            pv_row(q[(j + 1) % RING], psi, matrix, k, j + 1, frame, basin)
            if j < south:
                continue
            rows, q_rows = (psi[k, j - 1], psi[k, j], psi[k, j + 1]), around(q, j)
            lap_rows, zeta_row = around(lap_zeta, j), zeta[j % RING]
            for i in lanes(west, east):
                rate = a2 * lap_rows[1][i] - a4 * five_point(lap_rows, i)
                rate -= advection * arakawa(rows, q_rows, i)
                if k == layers - 1:
                    rate -= friction.drag * zeta_row[i]
                if k < len(forcing):
                    rate += forcing[k, j, i]
                layer_rows[k, i] = rate
        if j >= south:
            for i in lanes(west, east):
                for m in range(layers):
                    total = spread(0.0)
                    for k in range(layers):
                        total += leap_to_modes[m, k] * layer_rows[k, i]
                    modal[j, m, i] = total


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
    """ψ_new = ψ⁻ + its change, given in modes relative to the walls. The levels may be one array."""
    layers = len(to_layers)
    for j in range(first, stop):
        for i in lanes(frame[2], frame[3]):
            for k in range(layers):
                change = spread(wall_change[k])
                for m in range(layers):
                    change += to_layers[k, m] * modal[j, m, i]
                psi_new[k, j, i] = psi_prev[k, j, i] + change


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
