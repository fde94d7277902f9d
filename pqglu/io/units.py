"""The units that files' variables may have, and the factors that take them to SI."""

import re
from collections.abc import Mapping

from pqglu.units import DAY, YEAR, conversion

MONTH_STARTS = (0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334)  # days into a year

# The usual units of a quantity, with their factors. Any that converts to one of them is read too.
LENGTH = {"m": 1.0, "km": 1e3}
SPEED = {"m/s": 1.0, "cm/s": 1e-2}
STREAMFUNCTION = {"m2/s": 1.0, "cm2/s": 1e-4}
SPEED_SQUARED = {"m2/s2": 1.0}
TEMPERATURE = {"K": 1.0}
TIME = {"s": 1.0, "min": 60.0, "h": 3600.0, "d": DAY, "yr": YEAR}


def factor_to_si(units: str, accepted: Mapping[str, float]) -> float | None:
    """The factor for `units`, by way of the first accepted unit that they convert to."""
    for name, factor in accepted.items():
        if ratio := conversion(units, name):
            return float(ratio) * factor
    return None


def time_scale(units: str) -> tuple[float, float] | None:
    """Seconds per unit, and the model time of the number 0, for 'years' or 'days since DATE'."""
    unit, since, date = units.partition(" since ")
    factor = factor_to_si(unit, TIME)
    if factor is None or not since:
        return None if factor is None else (factor, 0.0)
    found = re.match(r"\s*(\d{1,9})-(\d\d?)-(\d\d?)(?:[ T](\d\d?):(\d\d?)(?::(\d\d?))?)?", date)
    if found is None or not 1 <= int(found[2]) <= 12:
        return None
    year, month, day, hour, minute, second = (int(part or 0) for part in found.groups())
    days = MONTH_STARTS[month - 1] + day - 1
    return factor, year * YEAR + days * DAY + hour * 3600 + minute * 60 + second


def pressure_units(f0: float) -> dict[str, float]:
    """The factor that takes Q-GCM's dynamic pressure, which is f0 ψ, to ψ."""
    return {"m2/s2": 1 / f0}
