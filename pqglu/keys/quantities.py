"""Numbers, lengths and times as people type them. A bare number is in SI units."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Context, Decimal
from fractions import Fraction
from functools import lru_cache
from numbers import Real

from pqglu.errors import InputError
from pqglu.units import DAY, YEAR, conversion

_MINUS_SIGNS = str.maketrans(dict.fromkeys("\u2010\u2011\u2012\u2013\u2212\uff0d", "-"))
_QUANTITY = re.compile(
    r"(?P<digits>[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+))(?:[ed](?P<power>[+-]?[0-9]+))?\s*(?P<unit>.*)"
)
_LARGEST = 10**30  # products of a few such numbers neither overflow nor vanish
_OUT_OF_RANGE = "is out of range: a number's size must be 0, or from 1e-30 to 1e30"
_LONGEST = 200  # characters


class QuantityError(InputError, ValueError):
    """A value that cannot be read. As a ValueError, pydantic and argparse understand it too."""


@lru_cache
def as_decimal(seconds: float) -> Fraction:
    """Exactly the decimal that it prints as. Schedules ask at every event, and parsing is slow."""
    return Fraction(str(seconds))


@dataclass(frozen=True)
class Span:
    """A length of model time: exactly one of a count of steps and an exact number of seconds."""

    steps: int | None = None
    seconds: Fraction | None = None

    def in_seconds(self, dt: float | Fraction) -> Fraction:
        return Fraction(self.seconds or 0) if self.steps is None else self.steps * Fraction(dt)

    def __str__(self) -> str:
        """Text that `parse_span` reads back exactly."""
        if self.steps is not None:
            return f"{self.steps} steps"
        seconds = self.in_seconds(0)
        for unit, size in ("yr", YEAR), ("d", DAY), ("h", 3600):
            if seconds and seconds % size == 0:
                return f"{seconds // size} {unit}"
        return f"{Context(prec=_LONGEST).divide(seconds.numerator, seconds.denominator):f} s"


def plain_text(text: str) -> str:
    """In lower case, with the minus signs and spaces of typeset text made plain."""
    return " ".join(text.translate(_MINUS_SIGNS).lower().split())


def quoted(value: object) -> str:
    """A user's value for a message: short, and with no control characters."""
    if isinstance(value, Mapping):
        return "a group of keys"
    if isinstance(value, list | tuple):
        return "a list"
    if value is None:
        return "an empty value"
    text = str(value)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def parse_number(value: object, unit: str = "") -> float:
    """A plain number, which may be followed by `unit`."""
    wanted = f"a plain number in {unit}" if unit else "a plain number"
    return float(_scaled(*_split(value, wanted), unit, wanted))


def parse_count(value: object) -> int:
    """A whole number."""
    number, unit = _split(value, "a whole number")
    if unit or number.denominator != 1:
        raise QuantityError(f"expected a whole number, not {quoted(value)}")
    return int(number)


def parse_length(value: object) -> float:
    """In metres."""
    wanted = "a length in m or km, such as 40 km"
    return float(_scaled(*_split(value, wanted), "m", wanted))


def parse_seconds(value: object) -> float:
    """A time that cannot be a count of steps."""
    wanted = "a time in s, min, h, d or yr, such as 1200 s"
    return float(_scaled(*_split(value, wanted), "s", wanted))


def parse_span(value: object) -> Span:
    """A time or a count of steps, not negative."""
    wanted = "a time in s, min, h, d, yr or steps, such as 15 d"
    number, unit = _split(value, wanted)
    if number < 0:
        raise QuantityError(f"must not be negative, but is {quoted(value)}")
    if unit not in ("step", "steps"):
        return Span(seconds=_scaled(number, unit, "s", wanted))
    if number.denominator != 1:
        raise QuantityError(f"expected a whole number of steps, not {quoted(value)}")
    return Span(steps=int(number))


def _split(value: object, wanted: str) -> tuple[Fraction, str]:
    """The exact number and the unit after it."""
    readable = isinstance(value, str | Real | Span) and len(str(value)) <= _LONGEST
    text = plain_text(str(value)) if readable else ""
    if re.search("[0-9],[0-9]", text):
        raise QuantityError(
            f"{quoted(value)} has a decimal comma or a thousands separator: write 2.5 or 2500, "
            "and write a list as [1, 2]"
        )
    match = _QUANTITY.fullmatch(text)
    if not match or match["unit"][:1] in tuple("0123456789.+-*x×^_/:"):
        if re.fullmatch(r"[+-]?\.?(inf|infinity|nan)", text):
            raise QuantityError(f"must be finite, but is {quoted(value)}")
        raise QuantityError(f"expected {wanted}, not {quoted(value)}")
    power = int(match["power"] or 0)
    if abs(power) > 2 * _LONGEST:
        raise QuantityError(_OUT_OF_RANGE)
    return _in_range(Fraction(Decimal(match["digits"])) * Fraction(10) ** power), match["unit"]


def _scaled(number: Fraction, unit: str, si: str, wanted: str) -> Fraction:
    if not (factor := conversion(unit or si, si)):
        raise QuantityError(f"the unit {quoted(unit)} does not fit here: give {wanted}")
    return _in_range(number * factor)


def _in_range(number: Fraction) -> Fraction:
    if number and not Fraction(1, _LARGEST) <= abs(number) <= _LARGEST:
        raise QuantityError(_OUT_OF_RANGE)
    return number
