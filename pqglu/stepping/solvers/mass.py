"""The mass constraint, which sets ψ on the walls. It is the same for every solver."""

import numpy as np

from pqglu.common.arrays import Array
from pqglu.kernels.mass import balance_mass
from pqglu.layers import Layers
from pqglu.stepping.solvers.protocol import Solver


class MassConstraint:
    """Completes a solve for the change of ψ so that no layer's volume changes.

    Each of `uniform_patterns` is the change of PV in each layer per unit of a source that is the
    same everywhere and has no depth mean. Such a source needs no solve, so its strength may be a
    global sum that arrives with the solver's messages.
    """

    def __init__(self, layers: Layers, solver: Solver, uniform_patterns: Array) -> None:
        self.solver = solver
        self.wall_change = np.zeros(layers.count)  # of ψ in each layer, after `apply`
        self._amplitudes = np.zeros(layers.count)
        shifts = np.zeros_like(uniform_patterns)
        for shift, pattern in zip(shifts, uniform_patterns, strict=True):
            shift[1:] = (layers.to_modes @ pattern)[1:] / layers.eigenvalues[1:]
        self._constants = shifts, solver.homogeneous_means, layers.to_layers, layers.to_modes

    def apply(self, wall_psi: Array, uniform_sources: Array) -> bool:
        """Given ψ on the walls before the change. Returns whether the solve was finite."""
        finite = balance_mass(
            self._amplitudes,
            self.wall_change,
            self.solver.means,
            wall_psi,
            uniform_sources,
            *self._constants,
        )
        self.solver.add_homogeneous(self._amplitudes)
        return finite
