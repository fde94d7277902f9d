"""The stochastic terms. A velocity is (u, v), and a variance is (a_xx, a_yy, a_xy)."""

import numpy as np

from tests.plain.operators import (
    INTERIOR,
    advection,
    diff_x,
    diff_y,
    mean_x,
    mean_xy,
    mean_y,
    pad,
    velocity,
)


def variance(u_modes, v_modes, tau):
    """From the modes √λ φ."""
    cross = (mean_y(u_modes)[..., 1:-1] * mean_x(v_modes)[..., 1:-1, :]).sum(axis=0)
    return tau * (u_modes**2).sum(axis=0), tau * (v_modes**2).sum(axis=0), tau * pad(cross)


def ito_stokes(a, dx):
    axx, ayy, axy = a
    u = mean_x(diff_x(axx, dx)) + diff_y(axy, dx)[..., 1:-1]
    v = diff_x(axy, dx)[..., 1:-1, :] + mean_y(diff_y(ayy, dx))
    return pad(u / 2, y=0), pad(v / 2, x=0)


def pv_transport(carrier, a, q, dx):
    """−∇·(cq) + ½∇·(a∇q) at interior nodes."""
    (axx, ayy, axy), dq_dx, dq_dy = a, diff_x(q, dx), diff_y(q, dx)
    rows, columns = np.s_[..., 1:-1, :], np.s_[..., 1:-1]
    flux_x = mean_xy(axx) * dq_dx[rows] + mean_x(axy)[rows] * mean_xy(dq_dy)
    flux_y = mean_xy(ayy) * dq_dy[columns] + mean_y(axy)[columns] * mean_xy(dq_dx)
    return (diff_x(flux_x, dx) + diff_y(flux_y, dx)) / 2 - advection(*carrier, q, dx)


def _off_the_walls(at_u, at_v, at_nodes):
    """Three fields, each brought to the interior u points, v points and nodes."""
    rows, columns = np.s_[..., 1:-1, :], np.s_[..., 1:-1]
    return (
        (at_u[columns], mean_xy(at_v), mean_y(at_nodes)[columns]),
        (mean_xy(at_u), at_v[rows], mean_x(at_nodes)[rows]),
        (mean_y(at_u)[columns], mean_x(at_v)[rows], at_nodes[rows][columns]),
    )


def project(noise, a, b, dx):
    """The noise and its variance along the contours of b, before they are scaled by K."""
    slopes = _off_the_walls(diff_y(b, dx), diff_x(b, dx), b)
    places = zip(slopes, _off_the_walls(*noise, b), _off_the_walls(*a), strict=True)
    flow, tensor = [], []
    for n, ((by, bx, _), (u, v, _), (axx, ayy, axy)) in enumerate(places):
        size = np.hypot(bx, by)
        flat = size == 0
        tx, ty = by / (size + flat), -bx / (size + flat)
        along = tx**2 * axx + 2 * tx * ty * axy + ty**2 * ayy
        walls = [{"y": 0}, {"x": 0}, {}][n]
        factor = (tx * tx, ty * ty, tx * ty)[n]
        tensor.append(pad(np.where(flat, (axx, ayy, axy)[n], factor * along), **walls))
        if n < 2:
            turned = (tx, ty)[n] * (tx * u + ty * v)
            flow.append(pad(np.where(flat, (u, v)[n], turned), **walls))
    return flow, tensor


def mean_trace(a):
    """⟨a_xx + a_yy⟩ of each layer."""
    return (mean_x(a[0]) + mean_y(a[1])).mean(axis=(-2, -1), keepdims=True)


def skew_transport(across_x, across_y, f, dx):
    """S f, given the velocities on the faces between neighbouring points of f."""
    along_x = pad(across_x * f[..., 1:], y=0)[..., 1:] - pad(across_x * f[..., :-1], y=0)[..., :-1]
    north, south = pad(across_y * f[..., 1:, :], x=0), pad(across_y * f[..., :-1, :], x=0)
    return (along_x + north[..., 1:, :] - south[..., :-1, :]) / (2 * dx)


def carried_momentum(carrier, psi, dx, beta):
    """−curl S(u, v) − β c_y at interior nodes."""
    (cx, cy), (u, v) = carrier, velocity(psi, dx)
    su = skew_transport(mean_x(cx), pad(mean_x(cy)[..., 1:-1, :], y=0), u, dx)
    sv = skew_transport(pad(mean_y(cx)[..., 1:-1], x=0), mean_y(cy), v, dx)
    curl = diff_x(sv, dx)[..., 1:-1, :] - diff_y(su, dx)[..., 1:-1]
    return -curl - beta * mean_x(cy)[..., 1:-1, :]


def carried_interfaces(carrier, psi, dx, thickness, reduced_gravity, f0):
    """The stretching by S η at interior nodes."""
    rate, psi = np.zeros_like(psi), psi - psi[:, :1, :1]
    for k, gravity in enumerate(reduced_gravity):
        cx, cy = (part[k : k + 2].mean(axis=0) for part in carrier)
        faces = pad(mean_xy(cx), x=0), pad(mean_xy(cy), y=0)
        carried = f0**2 / gravity * skew_transport(*faces, psi[k] - psi[k + 1], dx)
        rate[k] += carried / thickness[k]
        rate[k + 1] -= carried / thickness[k + 1]
    return rate[INTERIOR]
