"""From stored numbers to values, by CF's attributes for packed and for missing data."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from pqglu.common.arrays import Array

# What netCDF leaves where nothing was written, unless the variable names its own fill value.
DEFAULT_FILL: dict[str, float] = {
    "i1": -127, "i2": -32767, "i4": -2147483647, "i8": -9223372036854775806,
    "u1": 255, "u2": 65535, "u4": 4294967295, "u8": 18446744073709551614,
    "f4": 9.969209968386869e36, "f8": 9.969209968386869e36,
}  # fmt: skip


def _numbers(attribute: Any) -> list[Any]:
    """Each with its own type. Some tools write a number as text."""
    if isinstance(attribute, str):
        with suppress(ValueError):
            return [np.float64(word) for word in attribute.replace(",", " ").split()]
    values = np.ravel(attribute)
    return list(values) if values.dtype.kind in "fiu" else []


class Packing:
    """How a numeric variable of type `dtype` is stored."""

    def __init__(self, dtype: np.dtype[Any], attrs: Mapping[str, Any]) -> None:
        self.scale = float(attrs.get("scale_factor", 1))
        self.offset = float(attrs.get("add_offset", 0))
        self._is_packed = (self.scale, self.offset) != (1, 0)
        self._stored_type = self._type = dtype
        if dtype.kind != "f" and "_Unsigned" in attrs:
            kind = "u" if str(attrs["_Unsigned"]).lower() == "true" else "i"
            self._type = np.dtype(dtype.str.replace(dtype.kind, kind))

        ends = _numbers(attrs.get("valid_range"))
        if len(ends) != 2:
            ends = [next(iter(_numbers(attrs.get(f"valid_{end}"))), None) for end in ("min", "max")]
        # In units of the values, once unpacked.
        self.low, self.high = -np.inf, np.inf
        for end, outward in zip(ends, (-1, 1), strict=True):
            if end is not None:
                self._add_limit(end, outward)

        fill, missing = (_numbers(attrs.get(name)) for name in ("_FillValue", "missing_value"))
        marks = [*fill, *missing, *self._default_fill(bool(fill), ends)]
        self._marks = [self._as_stored(mark) for mark in marks if not np.isnan(mark)]
        self._unpacked_marks = [float(mark) for mark in missing if self._is_unpacked(mark)]

    def _default_fill(self, has_own: bool, ends: list[Any]) -> list[Any]:
        dtype = self._stored_type
        if dtype.str[1:] not in DEFAULT_FILL:
            return []
        fill = dtype.type(DEFAULT_FILL[dtype.str[1:]])
        if dtype.kind == "f":  # never data, and xarray copies it under a _FillValue of its own
            return [fill]
        # Bytes have few values to spare, so a valid range or _Unsigned makes data of this one.
        is_data = dtype.itemsize == 1 and (self._type != dtype or ends != [None, None])
        return [] if has_own or is_data else [fill]

    def _is_unpacked(self, number: Any) -> bool:
        """CF wants a limit or a mark in the stored type. Some products give the values' instead."""
        return self._is_packed and self._type.kind != "f" and number.dtype.kind == "f"

    def _as_stored(self, number: Any) -> Any:
        if self._type.kind == "f":  # it may be stated more precisely than it is stored
            with np.errstate(over="ignore"):
                return self._type.type(number)
        if self._type != self._stored_type and number.dtype.kind != "f":
            return number.astype(self._type)
        return number

    def _add_limit(self, end: Any, outward: int) -> None:
        is_short = end.dtype.kind != "f" and end.dtype.itemsize <= 2
        if self._type.kind == "f" and is_short and not self._is_packed:
            return  # it was for the packed numbers, and a tool that unpacked them left it behind
        if self._is_unpacked(end):
            limit = float(end) + outward * abs(self.scale) / 2
        else:
            limit = float(self._as_stored(end)) * self.scale + self.offset
            outward *= 1 if self.scale > 0 else -1
        if outward < 0:
            self.low = limit
        else:
            self.high = limit

    def resolution(self, magnitude: float) -> float:
        """The gap between the values that can be stored, near a value of `magnitude`."""
        if self._type.kind == "f":
            return float(np.finfo(self._type).eps) * magnitude
        return abs(self.scale)

    def unpack(self, stored: Any) -> tuple[Array, str]:
        """The values, with NaN for missing data, and what has marked any. It uses up `stored`."""
        if self._type != self._stored_type:
            stored = stored.view(self._type)
        filled = [stored == mark for mark in self._marks]
        values = stored.astype(np.float64, copy=False)
        if self._is_packed:
            values *= self.scale
            values += self.offset
        filled += [abs(values - mark) <= abs(self.scale) / 2 for mark in self._unpacked_marks]
        reasons = [(mask, "fill values") for mask in filled]
        if (self.low, self.high) != (-np.inf, np.inf):
            reason = f"values outside its valid range of {self.low:.6g} to {self.high:.6g}"
            reasons.append(((values < self.low) | (values > self.high), reason))
        found = ""
        for mask, reason in reasons:
            if mask.any():
                values[mask], found = np.nan, found or reason
        return values, found
