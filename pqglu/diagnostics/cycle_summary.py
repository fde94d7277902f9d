"""A Lorenz cycle as a table to read, and as JSON."""

from typing import Any

import xarray as xr

from pqglu.diagnostics.arrays import seconds
from pqglu.diagnostics.cycle import directions
from pqglu.diagnostics.variables import CONVERSIONS, CYCLES
from pqglu.io.history import span_text

NANO = 1e9  # the paper's wind gives about 100 nW/m³


def cycles_in(statistics: xr.Dataset) -> list[str]:
    """Those of CYCLES that the statistics hold."""
    return [prefix for prefix in CYCLES if f"{prefix}_energy" in statistics]


def _span(statistics: xr.Dataset) -> tuple[float, float]:
    return float(seconds(statistics["cycle_began"])), float(seconds(statistics["cycle_ended"]))


def cycle_text(statistics: xr.Dataset, prefix: str) -> str:
    began, ended = _span(statistics)
    return f"{CYCLES[prefix]}, over {span_text(ended - began)} from model time {span_text(began)}"


def cycle_table(statistics: xr.Dataset, prefix: str) -> list[list[str]]:
    """What each box gains, the heading first. A term that does nothing is left out."""

    def values(name: str) -> Any:
        return statistics[f"{prefix}_{name}"].values

    gains = dict(zip(statistics["term"].values.tolist(), values("source"), strict=True))
    for name, rate, signs in zip(CONVERSIONS, values("conversion"), directions(), strict=True):
        start, to = (box.upper() for box in CONVERSIONS[name])
        gains[f"{start} to {to}" + " by noise" * name.startswith("noise")] = rate * signs
    gains = {name: rates for name, rates in gains.items() if rates.any()}
    rows = [["gain (nW/m³)", *(box.upper() for box in statistics["box"].values)]]
    for name, rates in *gains.items(), *((name, values(name)) for name in ("storage", "imbalance")):
        rows.append([name, *(f"{NANO * rate: .4g}" if rate else "" for rate in rates)])
    return [*rows, ["energy (J/m³)", *(f"{energy: .4g}" for energy in values("energy"))]]


def cycles_json(statistics: xr.Dataset) -> dict[str, Any]:
    """In J/m³ and W/m³."""

    def nested(array: xr.DataArray) -> Any:
        if not array.dims:
            return array.item()
        labels = array[array.dims[-1]].values.tolist()
        return {label: nested(array[..., n]) for n, label in enumerate(labels)}

    names = "energy", "conversion", "source", "storage", "imbalance"
    return {
        prefix: {name: nested(statistics[f"{prefix}_{name}"]) for name in names}
        | dict(zip(("first_time", "last_time"), _span(statistics), strict=True))
        for prefix in cycles_in(statistics)
    }
