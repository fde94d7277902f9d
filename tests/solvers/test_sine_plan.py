"""The sine transform against SciPy's."""

import numpy as np
import pytest
from scipy.fft import dst

from pqglu.common.arrays import HALO, MARGIN, aligned_zeros, whole_lines
from pqglu.kernels.sine import BATCH
from pqglu.stepping.solvers.sine_plan import SineTransform
from tests.plain.operators import relative_error


@pytest.mark.parametrize("sizes", [range(8, 131), (193, 250, 625, 729, 768, 769, 1022, 3072)])
@pytest.mark.parametrize("first, stop", [(0, 1), (3, 3 + BATCH), (2, 2 * BATCH + 7)])
def test_the_transform_of_any_length_and_any_number_of_rows(sizes, first, stop):
    for cells in sizes:
        lines = aligned_zeros(stop + BATCH, MARGIN + whole_lines(cells + 1 + HALO))
        values = lines[:, MARGIN + 1 : MARGIN + cells]
        values[:stop] = np.random.default_rng(cells).normal(size=(stop, cells - 1))
        want = lines.copy()
        want[first:stop, MARGIN + 1 : MARGIN + cells] = 2 * dst(values[first:stop], 1)
        SineTransform(cells)(lines, first, stop)
        assert relative_error(lines, want) < 1e-15 * cells, cells
        assert not lines[want == 0].any(), cells
