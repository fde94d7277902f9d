"""The mixed layer. A flux is (x, y), on all u and v points, and is zero through the walls."""

import numpy as np

from tests.plain.operators import (
    diff_x,
    diff_y,
    five_point,
    mean_x,
    mean_xy,
    mean_y,
    pad,
    pumping,
    velocity,
)


def advective_flux(flow, t):
    return pad(flow[0][:, 1:-1] * mean_x(t), y=0), pad(flow[1][1:-1] * mean_y(t), x=0)


def divergence(flux, dx):
    return diff_x(flux[0], dx) + diff_y(flux[1], dx)


def insulated_laplacian(t, dx):
    return five_point(pad(t, mode="edge"), dx)


def noise_flux(noise_less_ito, girsanov, a, sst, sst_prev, dx):
    """The flux whose convergence is the noise's term in the temperature equation."""
    (axx, ayy, axy), t = a, (sst + sst_prev) / 2
    dt_dy = mean_xy(diff_y(pad(t, x=0, mode="edge"), dx))
    dt_dx = mean_xy(diff_x(pad(t, y=0, mode="edge"), dx))
    down_gradient = (
        pad(axx[:, 1:-1] * diff_x(t, dx) + mean_y(axy)[:, 1:-1] * dt_dy, y=0),
        pad(ayy[1:-1] * diff_y(t, dx) + mean_x(axy)[1:-1] * dt_dx, x=0),
    )
    parts = advective_flux(noise_less_ito, t), down_gradient, advective_flux(girsanov, sst)
    return [carried - down / 2 - drifted for carried, down, drifted in zip(*parts, strict=True)]


def step_temperature(config, sst, sst_prev, psi_top, stress, flux=None):
    """The new temperature, and the entrainment with its area mean still in it."""
    layer, dx, f0, leap = config.mixed_layer, config.grid.dx, config.physics.f0, 2 * config.time.dt
    t1, t2 = (t - layer.reference_temperature for t in layer.layer_temperature[:2])
    u, v = velocity(psi_top, dx)
    flow = u + mean_y(stress[1]) / (f0 * layer.depth), v - mean_x(stress[0]) / (f0 * layer.depth)
    w, curvature = pumping(stress, dx, f0), insulated_laplacian(sst_prev, dx)
    rate = (
        -divergence(advective_flux(flow, sst), dx)
        + layer.k2 * curvature
        - layer.k4 * insulated_laplacian(curvature, dx)
        + w * (sst_prev + t1) / (2 * layer.depth)
        - (divergence(flux, dx) if flux else 0)
    )
    new = sst_prev + leap * rate
    convection = np.maximum(0, t1 - new)
    entrainment = -(w * (sst_prev - t1) / 2 + layer.depth * convection / leap) / (t1 - t2)
    return new + convection, entrainment
