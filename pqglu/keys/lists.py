"""Lists as people type them, with YAML's brackets and commas or without."""

import re
from collections.abc import Mapping
from typing import Any

from pqglu.keys.quantities import QuantityError, quoted

_LONGEST = 4096  # characters
_ITEM = r"[+-]?\.?[0-9][0-9.,]*(?:[eEdD][+-]?[0-9]+)?(?: ?[A-Za-z][^ ]*)?"  # a number and its unit
_SPACED = re.compile(rf"(?>{_ITEM})(?: (?>{_ITEM}))+")
_THOUSANDS = re.compile(r"[0-9]{1,3}( [0-9]{3})+(\.[0-9]*)?( ?[A-Za-z].*)?")
_WITH_COMMA = re.compile(r"[+-]?([0-9]+,[0-9]+|[0-9]{1,3}(,[0-9]{3})+(\.[0-9]*)?)([^,.0-9][^,]*)?")


def items_of(value: object, least: int = 1) -> list[Any]:
    """`least` is the fewest that the key takes. If that is two, `2,5` cannot be one number."""
    if isinstance(value, Mapping):
        raise QuantityError(
            "expected a list in square brackets such as [a, b], not a group of keys"
        )
    items = [] if value is None else list(value) if isinstance(value, list | tuple) else [value]
    if len(items) == 1 and isinstance(items[0], str) and len(items[0]) <= _LONGEST:
        parts = _parts(" ".join(items[0].split()), least)
        return parts if len(parts) > 1 else items
    return items


def _parts(text: str, least: int) -> list[str]:
    if text[:1] + text[-1:] in ("()", "[]"):
        text = text[1:-1].strip()
    text = text.rstrip(",;")
    if ";" in text or re.search("(?<![0-9]),|,(?![0-9])", text):
        separator = ";" if ";" in text else "(?<![0-9]),|,(?![0-9])"
        return [part.strip(" '\"") for part in re.split(separator, text)]
    if _SPACED.fullmatch(text) and not re.search(r"(?i) 1/|[0-9] ?x ", text):
        parts = re.findall(_ITEM, text)
        if (least < 2 and _THOUSANDS.fullmatch(text)) or re.search(" 0[0-9]", text):
            raise QuantityError(
                f"{quoted(text)} may be one number or several. Write a number with no spaces in "
                f"it, and a list with brackets and commas: [{', '.join(parts)}]"
            )
        if all(part[0] == "-" for part in parts):  # YAML joins lines such as `-350` into one text
            raise QuantityError(f"in {quoted(text)}, put a space after each dash, or use [a, b]")
        return parts
    if re.fullmatch(r"[A-Za-z][\w ]*", text):
        return text.split()
    return [text] if least < 2 and _WITH_COMMA.fullmatch(text) else text.split(",")
