"""The few numbers that make a step conserve mass."""

from pqglu.kernels.jit import Array1, Array2, kernel


@kernel
def balance_mass(
    amplitudes: Array1,
    wall_change: Array1,
    means: Array1,
    wall_psi: Array1,
    uniform_sources: Array1,
    uniform_shifts: Array2,
    homogeneous_means: Array1,
    to_layers: Array2,
    to_modes: Array2,
) -> bool:
    """Each baroclinic mode changes by s + amplitude · h − shift, whose area mean must be zero.

    The barotropic mode changes by s and the constant that takes it to zero on the walls.
    Returns whether the result is finite, which it is not if any point of the solve was not.
    """
    barotropic_wall = 0.0
    for k in range(len(wall_psi)):
        barotropic_wall += to_modes[0, k] * wall_psi[k]
    for k in range(len(wall_psi)):
        wall_change[k] = -barotropic_wall
    for m in range(1, len(means)):
        shift = 0.0
        for n in range(len(uniform_sources)):
            shift += uniform_sources[n] * uniform_shifts[n, m]
        amplitudes[m] = (shift - means[m]) / homogeneous_means[m]
        for k in range(len(wall_psi)):
            wall_change[k] += to_layers[k, m] * (amplitudes[m] - shift)
    return abs(means[0] + wall_change[0]) < 1e300
