"""What an addition of PV does to a flow on a whole grid, and to its KE and PE."""

import numpy as np

from pqglu.common.arrays import Array
from pqglu.diagnostics.energy import area_mean
from pqglu.grid import Grid
from pqglu.layers import Layers

INTERIOR = np.s_[..., 1:-1, 1:-1]


def work_on(psi: Array, pv: Array, layers: Layers, grid: Grid, is_buoyancy: bool) -> Array:
    """The energy that adding `pv` gives ψ. Its depth mean is a force, even if it is buoyancy's."""
    off_walls = psi - psi[:, :1, :1]
    depth_mean = np.tensordot(layers.weights, off_walls, 1)
    whole, barotropic = (
        -layers.density * layers.weights @ area_mean(each * pv, grid)
        for each in (off_walls, depth_mean)
    )
    return np.array([barotropic, whole - barotropic] if is_buoyancy else [whole, 0.0])


def baroclinic_response(pv: Array, layers: Layers, grid: Grid) -> Array:
    """The baroclinic change of ψ that adding `pv` makes, while the layers keep their mass."""
    from scipy.fft import dstn, idstn

    along_y, along_x = (
        (2 * np.sin(np.pi * np.arange(1, cells) / (2 * cells)) / grid.dx) ** 2
        for cells in (grid.ny, grid.nx)
    )

    def solve(f: Array, eigenvalue: float) -> Array:
        return np.pad(
            idstn(dstn(f[INTERIOR], 1) / -(along_y[:, None] + along_x + eigenvalue), 1), 1
        )

    modes = np.tensordot(layers.to_modes, pv, 1)
    modes[0] = 0
    for mode, eigenvalue in zip(modes[1:], layers.eigenvalues[1:], strict=True):
        inner = solve(mode, eigenvalue)
        from_walls = 1 + solve(np.full_like(mode, eigenvalue), eigenvalue)
        mode[...] = inner - area_mean(inner, grid) / area_mean(from_walls, grid) * from_walls
    return np.tensordot(layers.to_layers, modes, 1)
