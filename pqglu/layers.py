"""The stratification: layer thicknesses, the stretching matrix and its vertical modes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pqglu.common.arrays import Array


@dataclass(frozen=True)
class Layers:
    """Layers from the surface down. Modes go from the barotropic one to the shortest radius."""

    thickness: tuple[float, ...]  # m
    reduced_gravity: tuple[float, ...]  # m/s², one per interface
    f0: float  # 1/s
    density: float = 1000.0  # kg/m³

    @property
    def count(self) -> int:
        return len(self.thickness)

    @property
    def depth(self) -> float:
        return sum(self.thickness)

    @cached_property
    def weights(self) -> Array:
        """Each layer's share of the depth, H_k / H."""
        return np.array(self.thickness) / self.depth

    @cached_property
    def kinetic_scale(self) -> Array:
        """The depth-mean kinetic energy, in J/m³, is the sum over layers of this times u² + v²."""
        return self.density * self.weights / 2

    @cached_property
    def potential_scale(self) -> Array:
        """Likewise the potential energy, over interfaces, of this times (ψ_k − ψ_{k+1})²."""
        return self.density * self.f0**2 / (2 * self.depth * np.array(self.reduced_gravity, float))

    @cached_property
    def stretching(self) -> Array:
        """The matrix A of q = Lψ − Aψ + βy, in 1/m²."""
        jump = np.diff(np.eye(self.count), axis=0)  # from layers to interfaces
        stiffness = jump.T @ (jump / np.array(self.reduced_gravity)[:, None])
        return self.f0**2 * stiffness / np.array(self.thickness)[:, None]

    @cached_property
    def _eigensystem(self) -> tuple[Array, Array]:
        root = np.sqrt(self.weights)[:, None]
        values, vectors = np.linalg.eigh(root * self.stretching / root.T)
        modes = vectors / root * np.where(vectors[0] < 0, -1, 1)
        values[0], modes[:, 0] = 0, 1  # the barotropic mode is known exactly
        return values, np.ascontiguousarray(modes)

    @property
    def eigenvalues(self) -> Array:
        """0, then 1 / radius² of each baroclinic mode."""
        return self._eigensystem[0]

    @property
    def to_layers(self) -> Array:
        """(layer, mode). Each mode has unit depth-mean square and is positive at the top."""
        return self._eigensystem[1]

    @cached_property
    def to_modes(self) -> Array:
        """(mode, layer), the inverse of `to_layers`."""
        return np.ascontiguousarray(self.to_layers.T * self.weights)

    @property
    def deformation_radii(self) -> Array:
        """Of the baroclinic modes, in m."""
        return 1 / np.sqrt(self.eigenvalues[1:])
