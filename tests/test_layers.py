"""The stretching matrix and its vertical modes."""

import numpy as np
import pytest

from pqglu.layers import Layers
from tests.plain.operators import relative_error, stretching


def test_the_papers_deformation_radii():
    layers = Layers((350, 750, 2900), (0.025, 0.0125), 9.37456e-5)
    assert layers.deformation_radii == pytest.approx([39_296, 22_331], abs=0.5)


@pytest.mark.parametrize("f0", [1e-4, -1e-4])
def test_two_layers_have_the_textbook_radius_and_mode(f0):
    layers = Layers((500, 2000), (0.02,), f0)
    assert layers.deformation_radii == pytest.approx([np.sqrt(0.02 * 500 * 2000 / 2500) / 1e-4])
    assert layers.to_layers == pytest.approx(np.array([[1, 2], [1, -0.5]]))


def test_one_layer_is_barotropic():
    layers = Layers((4000,), (), 1e-4)
    assert layers.stretching.tolist() == [[0]] and layers.eigenvalues.tolist() == [0]
    assert layers.to_layers.tolist() == layers.to_modes.tolist() == [[1]]
    assert not len(layers.deformation_radii)


@pytest.mark.parametrize("count", [2, 3, 5, 12])
@pytest.mark.parametrize("seed", range(5))
def test_the_modes_are_orthonormal_and_diagonalise_the_stretching(count, seed):
    random = np.random.default_rng(seed)
    thickness, gravity = random.uniform(50, 3000, count), random.uniform(1e-3, 0.05, count - 1)
    layers, identity = Layers(tuple(thickness), tuple(gravity), 1e-4), np.eye(count)
    matrix, modes = stretching(identity, thickness, gravity, 1e-4), layers.to_layers
    assert relative_error(layers.stretching, matrix) < 1e-15
    assert relative_error(modes * layers.eigenvalues @ layers.to_modes, matrix) < 1e-13
    assert relative_error(modes.T * thickness / thickness.sum() @ modes, identity) < 1e-13
    assert relative_error(layers.to_modes @ modes, identity) < 1e-13
    assert layers.eigenvalues[0] == 0 and (np.diff(layers.eigenvalues) > 0).all()
    assert (modes[:, 0] == 1).all() and (modes[0] > 0).all()
