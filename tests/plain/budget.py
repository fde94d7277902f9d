"""Each term of dq/dt, its work, and the Lorenz cycle from a whole history held in memory."""

import numpy as np

from tests.plain import heat, noise, ocean
from tests.plain import operators as op
from tests.plain.operators import INTERIOR


def product(config, one, other):
    """The bilinear forms of KE and PE: the energies of ψ are product(ψ, ψ) / 2."""
    layers, dx = config.layers, config.grid.dx
    (u, v), (u_other, v_other) = op.velocity(one, dx), op.velocity(other, dx)
    speeds = (op.mean_x(u * u_other) + op.mean_y(v * v_other)).mean(axis=(1, 2))
    jumps = op.area_mean(np.diff(one, axis=0) * np.diff(other, axis=0))
    potential = config.physics.f0**2 * np.sum(jumps / np.array(layers.reduced_gravity))
    return layers.density / sum(layers.thickness) * np.array([speeds @ layers.thickness, potential])


def energy(config, psi):
    return product(config, psi, psi) / 2


def work(config, psi, force, buoyancy):
    """On KE and on PE, in W/m³. The depth mean of a change of PV can only come from a force."""
    shares = np.array(config.layers.thickness) / sum(config.layers.thickness)
    depth_mean = np.tensordot(shares, buoyancy, 1)
    parts = op.pad(force + depth_mean), op.pad(buoyancy - depth_mean)
    means = [op.area_mean((psi - psi[:, :1, :1]) * part) for part in parts]
    return -config.layers.density * np.array(means) @ shares


def rates(plain):
    """{term: (force, buoyancy)} at interior nodes, for the step that a plain ocean takes next."""
    config, psi, earlier = plain.config, plain.now["psi"], plain.before["psi"]
    physics, dx, thickness = config.physics, config.grid.dx, config.layers.thickness
    none, layer = 0 * psi[INTERIOR], np.eye(len(psi))[:, :, None, None]

    def laplacian(field):
        return op.laplacian(field, dx, physics.slip)

    def pv_parts(psi):
        return np.array(
            [laplacian(psi) + ocean.planetary(config, psi), -ocean.stretching(config, psi)]
        )

    zeta, pumping = laplacian(earlier), op.mean_xy(op.pumping(plain.stress, dx, physics.f0))
    drag = abs(physics.f0) * physics.ekman_depth / (2 * thickness[-1])
    terms = {
        "wind": (layer[0] * physics.f0 / thickness[0] * pumping, none),
        "advection": -op.advection(*op.velocity(psi, dx), pv_parts(psi), dx),
        "bottom_drag": (-drag * layer[-1] * zeta[INTERIOR], none),
        "laplacian_viscosity": (physics.a2 * laplacian(zeta)[INTERIOR], none),
        "biharmonic_viscosity": (-physics.a4 * laplacian(laplacian(zeta))[INTERIOR], none),
    }
    heat_flux, levels = None, (plain.now["sst"], plain.before["sst"])
    if config.closure.kind != "none":
        flow, a = plain.noise_less_ito_stokes()
        ito, conserving = noise.ito_stokes(a, dx), config.closure.form != "transport"
        for term, carrier in (
            ("noise", [part + drift for part, drift in zip(flow, ito, strict=True)]),
            ("ito_stokes_drift", [-part for part in ito]),
            ("girsanov_drift", [-part for part in plain.drift]),
        ):
            advected = -op.advection(*carrier, pv_parts(earlier), dx)
            terms[term] = ocean.conserving_rates(config, carrier, psi) if conserving else advected
        top = [[part[0] for part in field] for field in (flow, plain.drift, a)]
        if conserving:
            heat_flux = heat.advective_flux(list(map(np.subtract, *top[:2])), levels[0])
        else:
            heat_flux = heat.noise_flux(*top, *levels, dx)
            terms["diffusion"] = noise.pv_transport([0 * c for c in flow], a, pv_parts(earlier), dx)
    if config.mixed_layer:
        _, e = heat.step_temperature(config, *levels, psi[0], plain.stress, heat_flux)
        thinning = layer[1] / thickness[1] - layer[0] / thickness[0]
        terms["entrainment"] = none, physics.f0 * thinning * op.mean_xy(e - e.mean())
    return {term: np.array(parts) for term, parts in terms.items()}


def vertical_velocity(config, force, buoyancy):
    """w at each interface, from the omega equation: no time derivative enters it.

    With η raised by w + s, where s is what `buoyancy` does, the vorticity of layer k changes by
    its force + f0 (w above − w below)/H_k. Thermal wind, g′ ∇²η = f0 Δζ, then fixes w.
    """
    layers, f0, dx = config.layers, config.physics.f0, config.grid.dx
    thickness, gravity = np.array(layers.thickness), np.array(layers.reduced_gravity)
    baroclinic = buoyancy - np.tensordot(thickness / thickness.sum(), buoyancy, 1)
    source = np.cumsum(thickness[:, None, None] * baroclinic, axis=0)[:-1] / f0
    jump = np.diff(np.eye(len(thickness)), axis=0)
    matrix = f0**2 / gravity[:, None] * (jump / thickness @ jump.T)
    # (∇² − matrix)(w + s) = f0/g′ Δforce − matrix s, with one w + s on the walls and no mean.
    forcing = f0 / gravity[:, None, None] * np.diff(force, axis=0) - np.tensordot(matrix, source, 1)
    values, vectors = np.linalg.eig(matrix)
    rise = []
    for value, part in zip(values, np.tensordot(np.linalg.inv(vectors), forcing, 1), strict=True):
        mode = op.helmholtz(part, value, dx)
        h = op.homogeneous(mode.shape, value, dx)
        rise.append(mode - op.area_mean(mode) / op.area_mean(h) * h)
    return np.tensordot(vectors, rise, 1) - op.pad(source)


def release(config, psi, w):
    """From PE to KE, in W/m³: −ρ g′ ⟨w (η − η_wall)⟩ / H, summed over the interfaces."""
    raised = config.physics.f0 * np.diff(psi - psi[:, :1, :1], axis=0)  # g′ (η − η_wall)
    return -config.layers.density * op.area_mean(w * raised).sum() / sum(config.layers.thickness)


def history(plain, steps):
    """For each step: ψ̄ before the filter, and the terms' rates."""
    records = []
    for _ in range(steps):
        terms, before = rates(plain), plain.before
        rate = sum(parts.sum(axis=0) for parts in terms.values())
        q = op.pad(before["q"][INTERIOR] + 2 * plain.config.time.dt * rate)
        records.append(((plain.invert(q, before["means"]) + before["psi"]) / 2, terms))
        plain.step()
    return records
