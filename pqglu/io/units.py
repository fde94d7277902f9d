"""The `units` attributes of other tools' files, in their many spellings."""

import re
from collections.abc import Mapping

from pqglu.keys.quantities import DAY, YEAR

MONTH_STARTS = (0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334)  # days into a year

# What a quantity may be stored in, and the factor that takes it to SI.
LENGTH = {"m": 1.0, "km": 1e3}
SPEED = {"m/s": 1.0, "cm/s": 1e-2}
STREAMFUNCTION = {"m2/s": 1.0, "cm2/s": 1e-4}
SPEED_SQUARED = {"m2/s2": 1.0}
TEMPERATURE = {"K": 1.0}
TIME = {"s": 1.0, "min": 60.0, "h": 3600.0, "d": DAY, "yr": YEAR}

_SYMBOLS = {
    "meter": "m", "metre": "m", "kilometer": "km", "kilometre": "km", "second": "s", "sec": "s",
    "minute": "min", "hour": "h", "day": "d", "year": "yr", "common_year": "yr", "kelvin": "k",
    "newton": "n", "pascal": "pa", "dyne": "dyn",
}  # fmt: skip
_PLAIN = str.maketrans("²³¹⁻−", "231--", "^*{}()")


def _powers(units: str) -> dict[str, int]:
    """'m^2/s', 'm2 s-1' and 'meter**2 / second' all give {'m': 2, 's': -1}."""
    powers: dict[str, int] = {}
    plain = re.sub(r"\*(?=[a-z])", " ", units.lower()).translate(_PLAIN)
    for slash, word, power in re.findall(r"(/?)\s*([^\s\d/.·-]+)\s*(-?\d{1,3})?", plain):
        symbol = _SYMBOLS.get(word.removesuffix("s"), word)
        powers[symbol] = powers.get(symbol, 0) + int(power or 1) * (-1 if slash else 1)
    return powers


def factor_to_si(units: str, accepted: Mapping[str, float]) -> float | None:
    """The factor of the accepted unit that `units` spells, if there is one."""
    if re.match(r"\s*[\d.]", units) and units != "1":  # a multiple, such as "1e6 m2/s"
        return None
    powers = _powers(units)
    return next((factor for name, factor in accepted.items() if _powers(name) == powers), None)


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
