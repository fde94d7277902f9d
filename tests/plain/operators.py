"""The discrete operators on whole arrays (..., y, x), written for reading and not for speed.

Nothing in `plain` but `setups.py` imports pqglu, so it is an independent statement of the model.
"""

import numpy as np
from scipy.fft import dstn, idstn

INTERIOR = np.s_[..., 1:-1, 1:-1]


def relative_error(got, want):
    """The largest error over the largest value."""
    assert np.shape(got) == np.shape(want)
    return np.abs(got - want).max() / np.abs(want).max()


def diff_x(f, dx):
    return np.diff(f, axis=-1) / dx


def diff_y(f, dx):
    return np.diff(f, axis=-2) / dx


def mean_x(f):
    return (f[..., 1:] + f[..., :-1]) / 2


def mean_y(f):
    return (f[..., 1:, :] + f[..., :-1, :]) / 2


def mean_xy(f):
    return mean_x(mean_y(f))


def pad(f, y=1, x=1, mode="constant"):
    return np.pad(f, [(0, 0)] * (f.ndim - 2) + [(y, y), (x, x)], mode)


def area_mean(nodes):
    """The trapezoid rule. For u points take mean_x first, and for v points mean_y."""
    return mean_xy(nodes).mean(axis=(-2, -1))


def velocity(psi, dx):
    return -diff_y(psi, dx), diff_x(psi, dx)


def five_point(f, dx):
    sides = f[..., 2:, 1:-1] + f[..., :-2, 1:-1] + f[..., 1:-1, 2:] + f[..., 1:-1, :-2]
    return (sides - 4 * f[INTERIOR]) / dx**2


def laplacian(f, dx, slip):
    out, c = pad(five_point(f, dx)), slip / (dx**2 * (1 + slip / 2))
    out[..., [0, -1]] = c * (f[..., [1, -2]] - f[..., [0, -1]])
    out[..., [0, -1], :] = c * (f[..., [1, -2], :] - f[..., [0, -1], :])
    return out


def stretching(psi, thickness, reduced_gravity, f0):
    """Aψ, with the layers along the first axis."""
    out = np.zeros_like(psi)
    for k, gravity in enumerate(reduced_gravity):
        out[k] += f0**2 / thickness[k] * (psi[k] - psi[k + 1]) / gravity
        out[k + 1] += f0**2 / thickness[k + 1] * (psi[k + 1] - psi[k]) / gravity
    return out


def advection(u, v, q, dx):
    """∇·(uq) at interior nodes. It is Arakawa's Jacobian if (u, v) has a streamfunction."""
    corners = np.s_[..., 1:, 1:], np.s_[..., 1:, :-1], np.s_[..., :-1, 1:], np.s_[..., :-1, :-1]
    u_ne, u_nw, u_se, u_sw = (mean_x(u)[corner] for corner in corners)
    v_ne, v_nw, v_se, v_sw = (mean_y(v)[corner] for corner in corners)
    weights = {
        (0, 1): 2 * (u_ne + u_se),
        (0, -1): -2 * (u_nw + u_sw),
        (1, 0): 2 * (v_ne + v_nw),
        (-1, 0): -2 * (v_se + v_sw),
        (1, 1): u_ne + v_ne,
        (1, -1): -u_nw + v_nw,
        (-1, 1): u_se - v_se,
        (-1, -1): -u_sw - v_sw,
    }
    return sum(
        weight * (q + np.roll(q, (-north, -east), (-2, -1)))[INTERIOR]
        for (north, east), weight in weights.items()
    ) / (12 * dx)


def pumping(stress, dx, f0):
    """w at cell centres."""
    return (mean_y(diff_x(stress[1], dx)) - mean_x(diff_y(stress[0], dx))) / f0


def helmholtz(f, eigenvalue, dx):
    """The s on all nodes with (L − λ) s = f at the interior ones, and s = 0 on the walls."""
    along_y, along_x = (
        4 * np.sin(np.pi * np.arange(1, n + 1) / (2 * n + 2)) ** 2 / dx**2 for n in f.shape
    )
    return pad(idstn(dstn(f, 1) / -(along_y[:, None] + along_x + eigenvalue), 1))


def homogeneous(shape, eigenvalue, dx):
    """The h with (L − λ) h = 0, and h = 1 on the walls."""
    return 1 + helmholtz(np.full(shape, eigenvalue)[INTERIOR], eigenvalue, dx)
