"""A complex Fourier transform of LANES sequences at once, in place.

Each lane holds its own sequence, so no butterfly moves data between lanes, and the order in
which the result is left costs nothing.
"""

from typing import NamedTuple

import numpy as np

from pqglu.kernels.jit import Array2, Indices, Indices2, Lanes, inline
from pqglu.kernels.shuffles import complex_group, times_i

SIN_60 = float(np.sin(np.pi / 3))
COS_72, SIN_72 = float(np.cos(2 * np.pi / 5)), float(np.sin(2 * np.pi / 5))
COS_144, SIN_144 = float(np.cos(4 * np.pi / 5)), float(np.sin(4 * np.pi / 5))


class FourierPlan(NamedTuple):
    """Tables for one length. Complex numbers are rows of (real, imaginary)."""

    passes: Indices2  # rows of (radix, block size, first point, stop point)
    roots: Array2  # exp(−2πi n / size)
    slots: Indices  # where the passes leave each frequency
    chirp: Array2  # for Bluestein's method, exp(−πi n² / length); else empty
    chirp_spectrum: Array2  # the transform of its conjugate, over the padded size
    result_slots: Indices  # where `fourier` leaves each frequency


@inline
def times(z: Lanes, table: Array2, n: int) -> Lanes:
    return table[n, 0] * z + table[n, 1] * times_i(z)


@inline
def turned(z: Lanes, roots: Array2, n: int) -> Lanes:
    return times(z, roots, n) if n else z


@inline
def radix_2(z: Array2, n: int, gap: int, roots: Array2, turn: int) -> None:
    i = complex_group(0)
    a, b = z[n, i], z[n + gap, i]
    z[n, i] = a + b
    z[n + gap, i] = turned(a - b, roots, turn)


@inline
def radix_3(z: Array2, n: int, gap: int, roots: Array2, turn: int) -> None:
    i = complex_group(0)
    a, b, c = z[n, i], z[n + gap, i], z[n + 2 * gap, i]
    even, odd = a - 0.5 * (b + c), SIN_60 * times_i(b - c)
    z[n, i] = a + (b + c)
    z[n + gap, i] = turned(even - odd, roots, turn)
    z[n + 2 * gap, i] = turned(even + odd, roots, 2 * turn)


@inline
def radix_4(z: Array2, n: int, gap: int, roots: Array2, turn: int) -> None:
    i = complex_group(0)
    a, b, c, d = z[n, i], z[n + gap, i], z[n + 2 * gap, i], z[n + 3 * gap, i]
    even, odd = a - c, times_i(b - d)
    z[n, i] = (a + c) + (b + d)
    z[n + gap, i] = turned(even - odd, roots, turn)
    z[n + 2 * gap, i] = turned((a + c) - (b + d), roots, 2 * turn)
    z[n + 3 * gap, i] = turned(even + odd, roots, 3 * turn)


@inline
def radix_5(z: Array2, n: int, gap: int, roots: Array2, turn: int) -> None:
    i = complex_group(0)
    a, b, c = z[n, i], z[n + gap, i], z[n + 2 * gap, i]
    d, e = z[n + 3 * gap, i], z[n + 4 * gap, i]
    even_1 = a + COS_72 * (b + e) + COS_144 * (c + d)
    even_2 = a + COS_144 * (b + e) + COS_72 * (c + d)
    odd_1 = times_i(SIN_72 * (b - e) + SIN_144 * (c - d))
    odd_2 = times_i(SIN_144 * (b - e) - SIN_72 * (c - d))
    z[n, i] = a + (b + e) + (c + d)
    z[n + gap, i] = turned(even_1 - odd_1, roots, turn)
    z[n + 2 * gap, i] = turned(even_2 - odd_2, roots, 2 * turn)
    z[n + 3 * gap, i] = turned(even_2 + odd_2, roots, 3 * turn)
    z[n + 4 * gap, i] = turned(even_1 + odd_1, roots, 4 * turn)


@inline
def butterflies(z: Array2, passes: Indices2, roots: Array2) -> None:
    """Cooley and Tukey's passes, decimating in frequency."""
    for p in range(len(passes)):
        radix, size, block, stop = passes[p, 0], passes[p, 1], passes[p, 2], passes[p, 3]
        gap, stride = size // radix, len(roots) // size
        while block < stop:
            for n in range(gap):
                if radix == 4:
                    radix_4(z, block + n, gap, roots, n * stride)
                elif radix == 3:
                    radix_3(z, block + n, gap, roots, n * stride)
                elif radix == 2:
                    radix_2(z, block + n, gap, roots, n * stride)
                else:
                    radix_5(z, block + n, gap, roots, n * stride)
            block += size


@inline
def fourier(z: Array2, spare: Array2, plan: FourierPlan) -> None:
    """Z_k = Σ z_n exp(−2πi nk / length), left in row `plan.result_slots[k]`.

    A length with a prime factor above 5 becomes a convolution with a chirp, of a size with none.
    """
    i = complex_group(0)
    length, size = len(plan.chirp), len(plan.roots)
    if length:
        for n in range(length):
            z[n, i] = times(z[n, i], plan.chirp, n)
        for n in range(length, size):
            z[n, i] = 0.0
    butterflies(z, plan.passes, plan.roots)
    if length:
        for k in range(size):  # backward, so that the same passes give the inverse transform
            spare[size - k if k else 0, i] = times(z[plan.slots[k], i], plan.chirp_spectrum, k)
        butterflies(spare, plan.passes, plan.roots)
        for k in range(length):
            z[k, i] = times(spare[plan.slots[k], i], plan.chirp, k)
