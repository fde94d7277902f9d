"""A variable of an input file as a field on the grid, whatever order it is stored in."""

from collections.abc import Iterator, Mapping
from typing import Any, cast

import numpy as np

from pqglu.arrays import Array
from pqglu.grid import Grid, Place
from pqglu.io.inputs import InputFile
from pqglu.io.units import LENGTH, factor_to_si
from pqglu.layers import Layers
from pqglu.parallel.tiles import Tile

AXIS_NAMES = {
    "x": ("x", "xc", "xp", "xt", "xpo", "xto", "nx", "i", "lon", "longitude"),
    "y": ("y", "yc", "yp", "yt", "ypo", "yto", "ny", "j", "lat", "latitude"),
    "layer": ("layer", "z", "zo", "nz", "k", "lev", "level", "depth"),
    "time": ("time", "t"),
    "mode": ("mode",),
    "step": ("step",),
    "uv": ("uv",),
}
CF_AXES = {"X": "x", "Y": "y", "Z": "layer", "T": "time"}
LONG_AXES = ("step", "uv")  # only ever read in part
BLOCK_VALUES = 500_000  # read at a time when a whole field is streamed


class Field:
    """A variable indexed along `axes`, in SI units, with x, y and depth ascending.

    A dimension is recognised by its name or its CF `axis` attribute, and failing that by its
    position. One of length 1 may be extra, or absent.
    """

    def __init__(
        self, file: InputFile, name: str, axes: tuple[str, ...], units: Mapping[str, float]
    ) -> None:
        self.file = file
        self.name = name
        self.axes = axes
        self.variable = file.variable(name)
        self.factor = self.variable.factor(units)
        self._stored_at = self._find_axes()
        self.shape = tuple(
            self.variable.shape[self._stored_at[axis]] if axis in self._stored_at else 1
            for axis in axes
        )
        for axis, size in zip(axes, self.shape, strict=True):
            if axis not in LONG_AXES:
                self.variable.require_axis(size)
        self._coordinates = {
            axis: file.coordinate(self.variable.dimensions[at])
            for axis, at in self._stored_at.items()
        }
        self._reversed = {axis for axis in axes if self._descends(axis)}

    def _recognise(self, dimension: str) -> str | None:
        for axis, names in AXIS_NAMES.items():
            if dimension.lower() in names:
                return axis
        coordinate = self.file.coordinate(dimension)
        return CF_AXES.get(str(coordinate.attrs.get("axis"))) if coordinate else None

    def _find_axes(self) -> dict[str, int]:
        """Where each axis is among the stored dimensions."""
        dimensions, shape = self.variable.dimensions, self.variable.shape
        roles = [self._recognise(dimension) for dimension in dimensions]
        found = {role: at for at, role in enumerate(roles) if role and role in self.axes}
        nameless = [at for at, role in enumerate(roles) if role is None]
        free = [axis for axis in self.axes if axis not in found]
        found.update(zip(reversed(free), reversed(nameless), strict=False))
        extra = [size for at, size in enumerate(shape) if at not in found.values()]
        if 0 in shape or any(size != 1 for size in extra):
            stored = ", ".join(f"{d or '?'}={n}" for d, n in zip(dimensions, shape, strict=True))
            raise self.file.refusal(
                f"has {self.name}({stored}), where {self.name}({', '.join(self.axes)}) is needed. "
                "Select one entry along any other dimension, and leave none empty."
            )
        return found

    def _descends(self, axis: str) -> bool:
        coordinate = self._coordinates.get(axis)
        if coordinate is None or axis not in ("layer", "y", "x"):
            return False
        first, last = (coordinate.read((end,))[0] for end in (slice(1), slice(-1, None)))
        if axis != "layer":
            return bool(first > last)
        is_height = coordinate.attrs.get("positive") == "up" or min(first, last) < 0
        return bool(first < last if is_height else first > last)

    def __getitem__(self, index: tuple[Any, ...]) -> Array:
        """Integers and unit-step slices, one per axis, or the last few after an ellipsis."""
        if index[0] is Ellipsis:
            index = (slice(None),) * (len(self.axes) + 1 - len(index)) + index[1:]
        stored = [slice(None)] * len(self.variable.shape)
        shape = []
        for axis, size, part in zip(self.axes, self.shape, index, strict=True):
            chosen = range(size)[part]
            if isinstance(chosen, range):
                start, stop = chosen.start, chosen.stop
                shape.append(len(chosen))
            else:
                start, stop = chosen, chosen + 1
            if axis in self._reversed:
                start, stop = size - stop, size - start
            if axis in self._stored_at:
                stored[self._stored_at[axis]] = slice(start, stop)
        values = self.variable.read(tuple(stored))
        values = np.flip(values, tuple(self._stored_at[axis] for axis in self._reversed))
        order = [self._stored_at[axis] for axis in self.axes if axis in self._stored_at]
        values = np.moveaxis(values, order, range(len(order))).reshape(shape)
        return values if self.factor == 1 else values * self.factor

    def resolution(self, magnitude: float) -> float:
        """The gap between the values that the file can store, near a value of `magnitude`."""
        return abs(self.factor) * self.variable.resolution(magnitude / abs(self.factor))

    def on(self, tile: Tile, place: Place = Place.NODE) -> Array:
        """The tile's part, as a padded field with its halo filled."""
        return tile.take(cast(Array, self), place)

    def blocks(self) -> Iterator[tuple[slice, Array]]:
        """The whole field, a few rows at a time."""
        rows = self.shape[-2]
        height = max(BLOCK_VALUES * rows // int(np.prod(self.shape)), 1)
        for start in range(0, rows, height):
            block = slice(start, min(start + height, rows))
            yield block, self[..., block, :]

    def _spacing(self, axis: str, guess: float) -> float | None:
        """The distance between points in m, if stated. Bare numbers are m or km, by `guess`."""
        coordinate = self._coordinates.get(axis)
        if coordinate is None:
            return None
        points = coordinate.read()
        step = abs(points[-1] - points[0]) / (len(points) - 1)
        if step == 0 or np.ptp(np.diff(points)) > 1e-3 * step + 3e-7 * abs(points).max():
            raise self.file.refusal(
                f"has unevenly spaced {coordinate.name}. Interpolate it to square cells."
            )
        if coordinate.units:
            return step * coordinate.factor(LENGTH)
        if step == 1 and points.min() == 0:  # a count of the points
            return None
        return min(step, step * 1e3, key=lambda spacing: abs(np.log(spacing / guess)))

    def own_grid(self, place: Place = Place.NODE, likely: Grid | None = None) -> Grid:
        """The grid that the coordinates describe. `likely` settles what they leave open."""
        rows, columns = self.shape[-2:]
        ny, nx = rows - 1 + place.staggered[0], columns - 1 + place.staggered[1]
        dx = likely.lx / max(nx, 1) if likely else 1e4
        stated = self._spacing("x", dx) if nx >= 2 else None
        if stated is None and likely is None:
            raise self.file.refusal(f"has no x coordinate for {self.name}. Add one, in m or km.")
        if stated is not None and not np.isclose(stated, dx, rtol=1e-6):
            dx = float(stated)
        return self.grid_in(Grid(nx, ny, dx), place)

    def grid_in(self, basin: Grid, place: Place = Place.NODE) -> Grid:
        """The field's own grid, which must cover the same basin as `basin`."""
        rows, columns = self.shape[-2:]
        ny, nx = rows - 1 + place.staggered[0], columns - 1 + place.staggered[1]
        extent = ""
        if min(nx, ny) >= 2:
            dx = basin.lx / nx
            lx, ly = nx * (self._spacing("x", dx) or dx), ny * (self._spacing("y", dx) or dx)
            if np.allclose([lx, ly, ny * dx], [basin.lx, basin.ly, basin.ly], rtol=1e-5):
                return basin if nx == basin.nx else Grid(nx, ny, dx)
            if self._coordinates.get("x") is not None:
                extent = f" spanning {lx / 1e3:g} x {ly / 1e3:g} km"
        needed = basin.shape(place)
        raise self.file.refusal(
            f"is for another grid: {self.name} has {columns} x {rows} points{extent}, but the "
            f"configured basin is {basin.lx / 1e3:g} x {basin.ly / 1e3:g} km, with {needed[1]} x "
            f"{needed[0]} points ({'nodes, walls included' if place is Place.NODE else 'staggered'}"
            "). Use a file for this basin, or correct the grid section."
        )

    def require_grid(self, grid: Grid, cure: str, place: Place = Place.NODE) -> None:
        own = self.grid_in(grid, place)
        if own != grid:
            raise self.file.refusal(f"is for another grid: {own}, not {grid}. {cure}")

    def require_layer_count(self, count: int) -> None:
        own = self.shape[self.axes.index("layer")]
        if own != count:
            raise self.file.refusal(
                f"is for other layers: {self.name} has {own}, and the configuration {count}. "
                "Use a file with as many layers, or correct layers.thickness."
            )

    def layer_middles(self) -> Array | None:
        """The depths of the layers' middles in m, if the file states them as Q-GCM's do."""
        coordinate = self._coordinates.get("layer")
        if coordinate is None or not (factor := factor_to_si(coordinate.units, LENGTH)):
            return None
        return np.sort(abs(coordinate.read())) * factor

    def require_layers(self, layers: Layers) -> None:
        self.require_layer_count(layers.count)
        own = self.layer_middles()
        middles = np.cumsum(layers.thickness) - np.array(layers.thickness) / 2
        if own is not None and not np.allclose(own, middles, rtol=1e-4):
            raise self.file.refusal(
                f"is for other layers: their middles are {own.round(1).tolist()} m deep, not "
                f"{middles.tolist()} m. Use a file for these layers, or correct layers.thickness."
            )
