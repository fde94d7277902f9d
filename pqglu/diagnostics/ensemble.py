"""The mean and the spread across an ensemble's members, over time."""

from collections.abc import Mapping, Sequence
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pqglu.diagnostics.climate import decompose
from pqglu.diagnostics.energy import area_mean
from pqglu.diagnostics.fields import layer_transport
from pqglu.diagnostics.moments import Accumulator
from pqglu.diagnostics.sources import Series
from pqglu.diagnostics.variables import ENERGIES


def energy_history(histories: Mapping[int, ArrayLike]) -> dict[str, Any]:
    """KE and PE over time, from each member's rows of time, KE and PE."""
    numbers = sorted(histories)
    rows = [np.asarray(histories[number]) for number in numbers]
    times = np.unique(np.concatenate(rows)[:, 0])
    energies = np.full((2, len(numbers), times.size), np.nan)  # where a member has not got to
    for member, own in enumerate(rows):
        energies[:, member, np.searchsorted(times, own[:, 0])] = own[:, 1:].T

    values: dict[str, Any] = {"time": times}
    for name, energy in zip(("ke", "pe"), energies, strict=True):
        values[name] = np.nanmean(energy, axis=0)
        if len(numbers) > 1:
            values["member"] = np.array(numbers)
            values |= {f"member_{name}": energy, f"{name}_spread": np.nanstd(energy, axis=0)}
    return values


def field_spread(
    accumulator: Accumulator, members: Sequence[Series], first: float
) -> dict[str, Any]:
    """The moments across members, at each time from `first` on at which all have a snapshot."""
    times = reduce(np.intersect1d, [member.times[member.times >= first] for member in members])
    if not times.size:
        return {}
    grid, transport = accumulator.tile.grid, layer_transport(accumulator.layers)
    energies, spreads = [], []
    for time in times:
        moments = accumulator.empty()
        for member in members:
            accumulator.add(moments, member.read(int(np.searchsorted(member.times, time))))
        variance = moments.variance(transport)
        energies.append(area_mean(decompose(moments, accumulator), grid))
        spreads.append(np.sqrt(area_mean(variance, grid)))
    for member in members:
        member.close()
    series = zip(ENERGIES, np.transpose(energies), strict=True)
    return {f"ensemble_{name}": energy for name, energy in series} | {
        "snapshot_time": times,
        "spread": np.array(spreads),
        "ensemble_transport_mean": np.tensordot(transport, moments.mean, 1),
        "ensemble_transport_std": np.sqrt(variance),
    }
