"""A block of consecutive records, and how segments and checkpoints store one."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from pqglu.common.arrays import Array
from pqglu.config.output import StatisticsSection
from pqglu.diagnostics.moments import Accumulator, Moments
from pqglu.keys.quantities import as_decimal
from pqglu.parallel.redistribute import redistribute
from pqglu.stepping.variables import TIME_UNITS, Variable

_SAMPLES, _NODES = ("statistics_sample",), ("y", "x")
SAMPLE = Variable(_SAMPLES[0], _SAMPLES, "1", "number of the sample in its block, from 1")
TIMES = Variable("statistics_time", _SAMPLES, TIME_UNITS, "model time of each sample")
HISTORY = (
    TIMES,
    Variable("statistics_ke", _SAMPLES, "J m-3", "kinetic energy of each sample"),
    Variable("statistics_pe", _SAMPLES, "J m-3", "potential energy of each sample"),
)
MOST_PADDED = 100_000  # samples: a block that is meant never to end must not fill the disk
STORED = (
    *HISTORY,
    Variable("statistics_mean", ("layer", *_NODES), "m2 s-1", "mean streamfunction of the block"),
    Variable(
        "statistics_products",
        ("statistics_pair", *_NODES),
        "m4 s-2",
        "sum of products of departures from that mean, in layers (1, 1), (1, 2), ..., (2, 2), ...",
    ),
    Variable("statistics_kinetic", _NODES, "J m-3", "sum of the departures' kinetic energy"),
    Variable("statistics_spectrum", ("statistics_shell",), "J m-3", "sum of their KE spectra"),
)


def block_numbers(since_first: ArrayLike, length: float) -> np.ndarray:
    """The block of each record, from its time in s after the first. A block includes its start."""
    return np.floor(np.asarray(since_first) / length + 1e-9).astype(int)


def padded(
    stored: Mapping[Variable, Array], settings: StatisticsSection, dt: float
) -> dict[Variable, Array]:
    """With NaN after the last sample, up to the most that a block can have, so that all join."""
    step = as_decimal(dt)
    steps = math.ceil(settings.block.in_seconds(step) / step)
    most = min(steps, math.ceil(steps * step / settings.every.in_seconds(step)), MOST_PADDED)
    missing = np.full(max(most - len(stored[TIMES]), 0), np.nan)
    return {**stored, **{each: np.append(stored[each], missing) for each in HISTORY}}


@dataclass
class Block:
    """The moments of some records, and the time in s, KE and PE in J/m³ of each."""

    moments: Moments
    history: list[tuple[float, float, float]] = field(default_factory=list)

    def add(self, accumulator: Accumulator, time: float, psi: Array) -> None:
        """One more record, given with a halo of one. Collective."""
        ke, pe = accumulator.energy(psi)
        self.history.append((time, ke, pe))
        accumulator.add(self.moments, psi)

    def stored(self, accumulator: Accumulator) -> dict[Variable, Array]:
        """The values of STORED, with fields at the tile's own nodes."""
        moments = self.moments
        fields = map(accumulator.own, (moments.mean, moments.products, moments.kinetic))
        values = (*np.transpose(self.history), *fields, moments.spectrum)
        return dict(zip(STORED, values, strict=True))

    @classmethod
    def restored(cls, accumulator: Accumulator, stored: Mapping[str, Array]) -> "Block":
        """The inverse of `stored`, on any tiling. Collective."""
        times, ke, pe, mean, products, kinetic, spectrum = (stored[each.name] for each in STORED)
        mpi, tiling = accumulator.tile.mpi, accumulator.tile.tiling
        own, wide = ([tiling.span(rank, halo=n) for rank in range(mpi.size)] for n in (0, 1))
        fields = (redistribute(mpi, each, own, wide) for each in (mean, products, kinetic))
        mean, products, kinetic = (np.array(each) for each in fields)
        moments = Moments(len(times), mean, products, kinetic, np.array(spectrum))
        return cls(moments, list(zip(times, ke, pe, strict=True)))
