"""One whole step in the textbook's form: PV is stored, and the modes' means are state."""

import numpy as np

from tests.plain import heat, noise
from tests.plain import operators as op
from tests.plain.operators import INTERIOR


def stretching(config, psi):
    layers = config.layers
    return op.stretching(psi, layers.thickness, layers.reduced_gravity, config.physics.f0)


def planetary(config, psi):
    rows = psi.shape[-2]
    return config.physics.beta * config.grid.dx * (np.arange(rows)[:, None] - (rows - 1) / 2)


def pv(config, psi):
    vorticity = op.laplacian(psi, config.grid.dx, config.physics.slip)
    return vorticity - stretching(config, psi) + planetary(config, psi)


def resolved_rate(config, psi, q, psi_prev):
    """Advection, viscosity and bottom drag, at interior nodes."""
    physics, dx = config.physics, config.grid.dx
    first = op.laplacian(psi_prev, dx, physics.slip)
    second = op.laplacian(first, dx, physics.slip)
    friction = physics.a2 * second - physics.a4 * op.laplacian(second, dx, physics.slip)
    drag = abs(physics.f0) * physics.ekman_depth / (2 * config.layers.thickness[-1])
    friction[-1] -= drag * first[-1]
    return friction[INTERIOR] - op.advection(*op.velocity(psi, dx), q, dx)


def conserving_rates(config, carrier, psi):
    """The energy-conserving form's terms of momentum and of buoyancy, at interior nodes."""
    layers, physics, dx = config.layers, config.physics, config.grid.dx
    stratification = layers.thickness, layers.reduced_gravity, physics.f0
    return (
        noise.carried_momentum(carrier, psi, dx, physics.beta),
        noise.carried_interfaces(carrier, psi, dx, *stratification),
    )


class Ocean:
    """`psi` and `sst` are (now, earlier). `modes` and `drift` are (u, v), and `xi` (step, mode)."""

    def __init__(self, config, psi, sst, stress, modes, drift, xi, start=0.0):
        self.config, self.stress, self.modes, self.xi = config, stress, modes, xi
        self.drift = drift if config.closure.drift else [0 * part for part in drift]
        self.start, self.steps = start, 0
        values, vectors = np.linalg.eig(stretching(config, np.eye(len(psi[0]))))
        order = np.argsort(values)
        self.eigenvalues, self.to_layers = [0.0, *values[order][1:]], vectors[:, order]
        self.to_modes = np.linalg.inv(self.to_layers)
        self.now, self.before = (
            {"psi": p, "q": pv(config, p), "means": self.to_modes @ op.area_mean(p), "sst": t}
            for p, t in zip(psi, sst, strict=True)
        )

    def step(self):
        config, now, before = self.config, self.now, self.before
        dx, f0, thickness = config.grid.dx, config.physics.f0, config.layers.thickness
        rate = resolved_rate(config, now["psi"], now["q"], before["psi"])
        rate[0] += f0 * op.mean_xy(op.pumping(self.stress, dx, f0)) / thickness[0]
        heat_flux, sst = None, before["sst"]
        if config.closure.kind != "none":
            flow, a = self.noise_less_ito_stokes()
            carrier = [part - drift for part, drift in zip(flow, self.drift, strict=True)]
            if config.closure.form == "transport":
                rate += noise.pv_transport(carrier, a, before["q"], dx)
                top = ([part[0] for part in field] for field in (flow, self.drift, a))
                heat_flux = heat.noise_flux(*top, now["sst"], before["sst"], dx)
            else:
                rate += sum(conserving_rates(config, carrier, now["psi"]))
                heat_flux = heat.advective_flux([part[0] for part in carrier], now["sst"])
        if config.mixed_layer:
            sst, e = heat.step_temperature(
                config, now["sst"], before["sst"], now["psi"][0], self.stress, heat_flux
            )
            rate[0] -= f0 * op.mean_xy(e - e.mean()) / thickness[0]
            rate[1] += f0 * op.mean_xy(e - e.mean()) / thickness[1]
        q_inside = before["q"][INTERIOR] + 2 * config.time.dt * rate
        psi = self.invert(op.pad(q_inside), before["means"])
        q = pv(config, psi)
        q[INTERIOR] = q_inside
        self.filter_and_advance({"psi": psi, "q": q, "means": before["means"], "sst": sst})

    def noise_less_ito_stokes(self):
        config, dx = self.config, self.config.grid.dx
        tau = config.closure.tau or config.time.dt
        xi = self.xi[self.steps]
        if config.closure.form == "energy-conserving":
            xi = (xi + (self.xi[self.steps - 1] if self.steps else 0)) / 2
        weights = np.sqrt(tau / config.time.dt) * xi
        flow = [np.tensordot(weights, part, 1) for part in self.modes]
        a = noise.variance(*self.modes, tau)
        if config.closure.kind == "eof-p":
            flow, projected = noise.project(flow, a, -stretching(config, self.now["psi"]), dx)
            gain = noise.mean_trace(a) / noise.mean_trace(projected)
            flow, a = [np.sqrt(gain) * part for part in flow], [gain * part for part in projected]
        return [part - ito for part, ito in zip(flow, noise.ito_stokes(a, dx), strict=True)], a

    def invert(self, q, means):
        dx = self.config.grid.dx
        modal = np.tensordot(self.to_modes, q - planetary(self.config, q), 1)
        for m, eigenvalue in enumerate(self.eigenvalues):
            modal[m] = op.helmholtz(modal[m][INTERIOR], eigenvalue, dx)
            if m:
                h = op.homogeneous(modal[m].shape, eigenvalue, dx)
                modal[m] += (means[m] - op.area_mean(modal[m])) / op.area_mean(h) * h
        return np.tensordot(self.to_layers, modal, 1)

    def filter_and_advance(self, new):
        time, now = self.config.time, dict(self.now)
        for name in new:
            if time.filter == "raw":
                d = time.raw_nu / 2 * (self.before[name] - 2 * now[name] + new[name])
                now[name] = now[name] + time.raw_alpha * d
                new[name] = new[name] + (time.raw_alpha - 1) * d
            elif round(self.start / time.dt + self.steps) % 25 == 0:
                new[name] = (new[name] + now[name]) / 2
        self.before, self.now = now, new
        self.steps += 1
