"""The flow's top speed, which every output checks first."""

import math

from pqglu.kernels.jit import Array3, Indices, kernel


@kernel
def steepest_rise(psi: Array3, bounds: Indices) -> float:
    """The largest |δψ| from an own node to the next one east or north. NaN counts as infinite."""
    steepest = total = 0.0
    for k in range(len(psi)):
        for j in range(bounds[0], bounds[1]):
            row, above = psi[k, j], psi[k, min(j + 1, bounds[5])]
            for i in range(bounds[2], bounds[3]):
                east, north = abs(row[min(i + 1, bounds[7])] - row[i]), abs(above[i] - row[i])
                steepest = max(steepest, max(east, north))
                total += east + north  # which keeps a NaN, as `max` does not
    return math.inf if math.isnan(total) else steepest
