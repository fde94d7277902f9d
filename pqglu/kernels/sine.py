"""The type-I sine transform of rows, sixteen at a time, through one complex Fourier transform.

Eight rows are the real parts and eight the imaginary parts. With N cells and
y_n = sin(πn/N)(x_n + x_{N−n}) + (x_n − x_{N−n})/2, the transform Y of y gives the sine
coefficients as S_2k = i(Y_k − Y_{N−k})/2 and S_{2k+1} − S_{2k−1} = (Y_k + Y_{N−k})/2.
The code leaves out both halvings, so `sines` is 2 sin(πn/N) and the result is 4S.
"""

import numpy as np

from pqglu.arrays import LANES, MARGIN
from pqglu.kernels.fourier import FourierPlan, fourier
from pqglu.kernels.jit import Array1, Array2, Array3, Indices, inline, kernel
from pqglu.kernels.lanes import lanes
from pqglu.kernels.shuffles import complex_group, times_i, transpose

BATCH = 2 * LANES  # rows transformed together


@inline
def fold(y: Array2, lines: Array2, line: int, sines: Array1, stage: Array2) -> None:
    """y of a batch of rows, one row in each lane."""
    cells, i = len(sines), complex_group(0)
    for block in range(0, cells // 2 + 1, LANES):
        mirror = cells - block - (LANES - 1)
        for part in range(0, BATCH, LANES):
            transpose(lines, (line + part, MARGIN + block), stage, (0, part))
            transpose(lines, (line + part, MARGIN + mirror), stage, (LANES, part))
        for n in range(block, min(block + LANES, cells // 2 + 1)):
            x, x_mirror = stage[n - block, i], stage[BATCH - 1 - (n - block), i]
            even, odd = sines[np.uint64(n)] * (x + x_mirror), x - x_mirror
            y[n, i], y[cells - n, i] = even + odd, even - odd


@inline
def unfold(lines: Array2, line: int, y: Array2, slots: Indices, stage: Array2) -> None:
    """The sine coefficients from Y, back in the rows. Those of wavenumbers 0 and N are zero."""
    cells, i = len(slots) - 1, complex_group(0)
    odd = -1.0 * y[slots[0], i]  # S_−1 = −S_1
    for block in range(0, cells, LANES):
        for n in range(0, LANES, 2):
            k = (block + n) // 2
            ahead, behind = y[slots[np.uint64(k)], i], y[slots[np.uint64(cells - k)], i]
            odd += ahead + behind
            stage[n, i], stage[n + 1, i] = times_i(ahead - behind), odd
        for n in range(cells - block, LANES):
            stage[n, i] = 0.0
        for part in range(0, BATCH, LANES):
            transpose(stage, (0, part), lines, (line + part, MARGIN + block))


@kernel
def sine_transform(
    lines: Array2, first: int, stop: int, sines: Array1, plan: FourierPlan, work: Array3
) -> None:
    """4 Σ x_n sin(πnk/N) in place, for rows `first` to `stop`. Twice gives 8N times x.

    Column MARGIN + n holds x_n, which is zero at both ends. Rows that fill up the last batch must
    be zero, and are left so.
    """
    for line in range(first, stop, BATCH):
        fold(work[0], lines, line, sines, work[1])
        fourier(work[0], work[1], plan)
        unfold(lines, line, work[0], plan.result_slots, work[1])
        for spare in range(stop, line + BATCH):
            for i in lanes(0, lines.shape[1]):
                lines[spare, i] = 0.0
