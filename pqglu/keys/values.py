"""The kinds of value that a key can take: how each is read, bounded and written back."""

import os
import unicodedata
from collections.abc import Callable
from difflib import get_close_matches
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, PlainSerializer, PlainValidator, TypeAdapter

from pqglu.keys.quantities import (
    Span,
    parse_count,
    parse_length,
    parse_number,
    parse_seconds,
    parse_span,
    plain_text,
    quoted,
)

_YES, _NO = ("true", "yes", "on"), ("false", "no", "off")


def require(holds: Callable[[Any], bool], rule: str) -> AfterValidator:
    def check(value: Any) -> Any:
        if not holds(value):
            raise ValueError(f"must be {rule}, but is {value}")
        return value

    return AfterValidator(check)


def between(low: float, high: float) -> AfterValidator:
    return require(lambda value: low <= value <= high, f"from {low} to {high}")


def number(unit: str = "") -> BeforeValidator:
    return BeforeValidator(partial(parse_number, unit=unit))


def one_of(*choices: str) -> BeforeValidator:
    """A word in any case."""

    def read(value: object) -> str:
        word = plain_text(value[:60]).replace("_", "-") if isinstance(value, str) else ""
        if word in choices:
            return word
        guess = "".join(f". Did you mean {near}?" for near in get_close_matches(word, choices, 1))
        raise ValueError(f"expected one of {', '.join(choices)}, not {quoted(value)}{guess}")

    return BeforeValidator(read)


def listed(least: int = 1, most: int | None = None) -> BeforeValidator:
    """A list. One value alone is a list of one."""

    def read(value: object) -> list[Any]:
        items = [] if value is None else list(value) if isinstance(value, list | tuple) else [value]
        if len(items) < least or len(items) > (most or len(items)):
            count = f"{least}" if most == least else f"{least} or more"
            given = quoted(value) if isinstance(value, str) else len(items)
            raise ValueError(f"expected a list of {count} values such as [a, b], not {given}")
        return items

    return BeforeValidator(read)


def one_or_list(item: Any) -> BeforeValidator:
    """One value, which stays one, or a list of different ones, which becomes a tuple."""
    one, several = TypeAdapter(item), TypeAdapter(Annotated[tuple[item, ...], listed(), DISTINCT])
    return BeforeValidator(
        lambda value: (several if isinstance(value, list | tuple) else one).validate_python(value)
    )


def _switch(value: object) -> bool:
    word = plain_text(str(value))
    if word not in _YES + _NO:
        raise ValueError(f"expected true or false, not {quoted(value)}")
    return word in _YES


def _optional_group(value: object) -> object:
    word = plain_text(str(value)) if isinstance(value, str | bool) else None
    return {} if word in _YES else None if word in (*_NO, "none") else value


def parse_path(value: object) -> Path:
    if not isinstance(value, str | Path) or not str(value).strip():
        raise ValueError(f"expected a path, not {quoted(value)}")
    folder = getattr(value, "folder", Path())
    try:
        typed = os.path.expanduser(value)
        # An accent is one character or two, by the system that named the file or typed the text.
        names = [typed, *(unicodedata.normalize(form, typed) for form in ("NFC", "NFD"))]
        name = next((name for name in names if os.path.lexists(folder / name)), typed)
        return Path(os.path.realpath(folder / name))
    except ValueError:
        raise ValueError(f"{quoted(value)} holds a character that no path can have") from None


POSITIVE = require(lambda value: value > 0, "positive")
NOT_NEGATIVE = require(lambda value: value >= 0, "0 or more")
DISTINCT = require(lambda items: len(set(items)) == len(items), "free of repeats")
OPTIONAL_GROUP = BeforeValidator(_optional_group)  # true gives its defaults, false turns it off

Count = Annotated[int, BeforeValidator(parse_count)]
Length = Annotated[float, BeforeValidator(parse_length)]
Size = Annotated[Length, POSITIVE]
Seconds = Annotated[float, BeforeValidator(parse_seconds), POSITIVE]
Duration = Annotated[Span, PlainValidator(parse_span), PlainSerializer(str)]
Interval = Annotated[Duration, require(lambda span: span.in_seconds(1) > 0, "positive")]
Kelvin = Annotated[
    float, number("K"), require(lambda value: 200 <= value <= 400, "in kelvin, from 200 to 400")
]
Switch = Annotated[bool, BeforeValidator(_switch)]
Location = Annotated[Path, BeforeValidator(parse_path)]
