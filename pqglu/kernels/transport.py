"""What the noise does to potential vorticity and to temperature."""

from pqglu.kernels.jit import Array1, Array2, Array3, Array4, Indices, Lanes, inline, kernel
from pqglu.kernels.lanes import lanes
from pqglu.kernels.stencils import CELLS, NODES, inside, u_at_v, v_at_u


@inline
def advection(u: Array2, v: Array2, q: Array2, j: int, i: Lanes) -> Lanes:
    """24 Δ ∇·(uq) at a node, in the flux form that is Arakawa's Jacobian if u has a streamfunction.

    The velocities at the four cell centres are doubled.
    """
    u_ne, u_nw = u[j, i] + u[j, i + 1], u[j, i] + u[j, i - 1]
    u_se, u_sw = u[j - 1, i] + u[j - 1, i + 1], u[j - 1, i] + u[j - 1, i - 1]
    v_ne, v_se = v[j, i] + v[j + 1, i], v[j, i] + v[j - 1, i]
    v_nw, v_sw = v[j, i - 1] + v[j + 1, i - 1], v[j, i - 1] + v[j - 1, i - 1]
    here = q[j, i]
    sides = (
        (u_ne + u_se) * (here + q[j, i + 1])
        - (u_nw + u_sw) * (here + q[j, i - 1])
        + (v_ne + v_nw) * (here + q[j + 1, i])
        - (v_se + v_sw) * (here + q[j - 1, i])
    )
    corners = (
        (u_ne + v_ne) * (here + q[j + 1, i + 1])
        + (v_nw - u_nw) * (here + q[j + 1, i - 1])
        + (u_se - v_se) * (here + q[j - 1, i + 1])
        - (u_sw + v_sw) * (here + q[j - 1, i - 1])
    )
    return 2.0 * sides + corners


@inline
def pv_flux_x(axx: Array2, axy: Array2, q: Array2, j: int, i: Lanes) -> Lanes:
    """Δ (a∇q)_x at a v point."""
    dq_dy = (q[j + 1, i] - q[j - 1, i]) + (q[j + 1, i + 1] - q[j - 1, i + 1])
    cross = 0.125 * (axy[j, i] + axy[j, i + 1]) * dq_dy
    return u_at_v(axx, j, i) * (q[j, i + 1] - q[j, i]) + cross


@inline
def pv_flux_y(ayy: Array2, axy: Array2, q: Array2, j: int, i: Lanes) -> Lanes:
    """Δ (a∇q)_y at a u point."""
    dq_dx = (q[j, i + 1] - q[j, i - 1]) + (q[j + 1, i + 1] - q[j + 1, i - 1])
    cross = 0.125 * (axy[j, i] + axy[j + 1, i]) * dq_dx
    return v_at_u(ayy, j, i) * (q[j + 1, i] - q[j, i]) + cross


@kernel
def transport_pv(
    tendency: Array3,
    pv: Array3,
    carrier: Array4,
    a: Array4,
    gain: Array1,
    tau: float,
    frame: Indices,
    dx: float,
) -> None:
    """Add −∇·(cq) + ½∇·(Ka∇q), with c the carrying velocity and K each layer's gain."""
    south, north, west, east = inside(frame, NODES, 0)
    for k in range(len(gain)):
        q, u, v, axx, ayy, axy = pv[k], carrier[0, k], carrier[1, k], a[0, k], a[1, k], a[2, k]
        advective, diffusive = 1 / (24 * dx), 0.5 * gain[k] * tau / (dx * dx)
        for j in range(south, north):
            for i in lanes(west, east):
                along_x = pv_flux_x(axx, axy, q, j, i) - pv_flux_x(axx, axy, q, j, i - 1)
                along_y = pv_flux_y(ayy, axy, q, j, i) - pv_flux_y(ayy, axy, q, j - 1, i)
                rate = diffusive * (along_x + along_y) - advective * advection(u, v, q, j, i)
                tendency[k, j, i] += rate


@kernel
def transport_heat(
    flux: Array3,
    sst: Array2,
    sst_prev: Array2,
    mean: Array2,
    carrier: Array4,
    girsanov: Array4,
    a: Array4,
    gain: float,
    frame: Indices,
    dx: float,
) -> None:
    """The top layer's heat flux (u_σ − u_I) T̄ − ½ Ka∇T̄ − u_G T, one cell beyond the tile.

    T̄ is the mean of the two time levels, which both mirror the cells next to a wall.
    """
    south, north, west, east = inside(frame, CELLS, 1)
    for j in range(south - 1, north + 1):
        for i in lanes(west - 1, east + 1):
            mean[j, i] = 0.5 * (sst[j, i] + sst_prev[j, i])
    t, axx, ayy, axy, half = mean, a[0, 0], a[1, 0], a[2, 0], 0.5 * gain / dx
    for j in range(south, north):
        for i in lanes(max(west, frame[6] + 1), east):
            t_face, now = 0.5 * (t[j, i - 1] + t[j, i]), 0.5 * (sst[j, i - 1] + sst[j, i])
            dt_dy = (t[j + 1, i - 1] - t[j - 1, i - 1]) + (t[j + 1, i] - t[j - 1, i])
            down = axx[j, i] * (t[j, i] - t[j, i - 1]) + 0.125 * (axy[j, i] + axy[j + 1, i]) * dt_dy
            carried = carrier[0, 0, j, i] * t_face + girsanov[0, 0, j, i] * (t_face - now)
            flux[0, j, i] = carried - half * down
    for j in range(max(south, frame[4] + 1), north):
        for i in lanes(west, east):
            t_face, now = 0.5 * (t[j - 1, i] + t[j, i]), 0.5 * (sst[j - 1, i] + sst[j, i])
            dt_dx = (t[j - 1, i + 1] - t[j - 1, i - 1]) + (t[j, i + 1] - t[j, i - 1])
            down = ayy[j, i] * (t[j, i] - t[j - 1, i]) + 0.125 * (axy[j, i] + axy[j, i + 1]) * dt_dx
            carried = carrier[1, 0, j, i] * t_face + girsanov[1, 0, j, i] * (t_face - now)
            flux[1, j, i] = carried - half * down
