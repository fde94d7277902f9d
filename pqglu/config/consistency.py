"""The rules that involve more than one key.

Each rule names the groups it needs as its parameters. It is applied whenever those groups are
valid, so that a mistake in one group does not hide a mistake in another.
"""

import inspect
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from pqglu.config.output import OutputSection
from pqglu.config.stability import stability_margins
from pqglu.keys.sections import (
    ClosureSection,
    EnsembleSection,
    GridSection,
    LayersSection,
    MixedLayerSection,
    PhysicsSection,
    TimeSection,
    WindSection,
)

FEWEST_CELLS = 8
MOST_CELLS = 1_000_000  # along one side

Faults = Iterator[tuple[str, str]]  # a key, and what is wrong with it


def inconsistencies(sections: Mapping[str, Any]) -> Faults:
    """What is wrong among the valid groups of a configuration."""
    sound = dict(sections)
    for name, rule in (("grid", _whole_cells), ("layers", _interfaces)):
        for fault in _apply(rule, sections):
            sound.pop(name, None)  # the later rules build the grid and the layers
            yield fault
    for later in (_one_wind, _noise, _noise_filter, _members, _mixed_layer, _sst, _coarse, _stable):
        yield from _apply(later, sound)


def _apply(rule: Callable[..., Faults], sections: Mapping[str, Any]) -> Faults:
    needed = inspect.signature(rule).parameters
    if all(name in sections for name in needed):
        yield from rule(*(sections[name] for name in needed))


def _divides(part: float, whole: float) -> bool:
    return abs(whole / part - round(whole / part)) < 1e-9 * whole / part


def _km(length: float) -> str:
    return f"{length / 1e3:.10g} km"


def _whole_cells(grid: GridSection) -> Faults:
    for key, length in (("lx", grid.lx), ("ly", grid.ly)):
        cells = length / grid.dx
        size = f"{_km(length)} is {cells:.10g} cells of grid.dx = {_km(grid.dx)}"
        if not FEWEST_CELLS <= round(cells) <= MOST_CELLS:
            rule = f"a side needs from {FEWEST_CELLS} to {MOST_CELLS:,}"
            yield f"grid.{key}", f"{size}, but {rule}. A length with no unit is in metres."
        elif not _divides(grid.dx, length):
            nearest = _km(round(cells) * grid.dx)
            yield f"grid.{key}", f"{size}, not a whole number. Use {nearest}, or change grid.dx."


def _interfaces(layers: LayersSection) -> Faults:
    needed, given = len(layers.thickness) - 1, len(layers.reduced_gravity)
    if given != needed:
        yield (
            "layers.reduced_gravity",
            f"needs one value per interface, which is {needed} for the {needed + 1} of "
            f"layers.thickness, but has {given}",
        )


def _one_wind(wind: WindSection) -> Faults:
    if wind.amplitude and wind.file:
        yield "wind.file", "give either wind.amplitude or wind.file, not both"


def _noise(closure: ClosureSection) -> Faults:
    if closure.kind != "none" and closure.basis is None:
        yield "closure.kind", f"{closure.kind} needs closure.basis, a file from `pqglu calibrate`"


def _noise_filter(closure: ClosureSection, time: TimeSection) -> Faults:
    if closure.kind != "none" and time.filter == "raw" and time.raw_nu == 0:
        yield (
            "time.raw_nu",
            "noise needs a time filter to damp the leapfrog's computational mode. "
            "Use 0.1, or time.filter: qgcm.",
        )


def _members(closure: ClosureSection, ensemble: EnsembleSection | None) -> Faults:
    if ensemble and ensemble.members > 1 and closure.kind != "none" and closure.increments:
        yield (
            "closure.increments",
            "would give every member of the ensemble the same draws. Use closure.seed instead.",
        )


def _mixed_layer(layers: LayersSection, mixed_layer: MixedLayerSection | None) -> Faults:
    if mixed_layer is None:
        return
    if len(layers.thickness) < 2:
        yield "mixed_layer", "needs two layers or more, to entrain water across the first interface"
    if mixed_layer.depth > layers.thickness[0]:
        yield "mixed_layer.depth", f"must fit in the top layer, of {layers.thickness[0]:g} m"
    first, second = mixed_layer.layer_temperature[:2]
    if first <= second:
        yield (
            "mixed_layer.layer_temperature",
            f"the top layer must be warmer than the second, but they are {first:g} and {second:g}",
        )


def _sst(output: OutputSection, mixed_layer: MixedLayerSection | None) -> Faults:
    if output.snapshots and "sst" in output.snapshots.variables and mixed_layer is None:
        yield "output.snapshots.variables", "sst needs a mixed_layer. Add one, or remove sst."


def _coarse(output: OutputSection, grid: GridSection) -> Faults:
    if output.residuals is None:
        return
    shorter, longer = sorted((grid.lx, grid.ly))
    for dx in output.residuals.dx:
        if not _divides(grid.dx, dx):
            yield "output.residuals.dx", f"{_km(dx)} is no multiple of grid.dx = {_km(grid.dx)}"
        elif not (_divides(dx, grid.lx) and _divides(dx, grid.ly)):
            basin = f"{_km(grid.lx)} x {_km(grid.ly)}"
            yield "output.residuals.dx", f"{_km(dx)} does not divide the basin of {basin}"
        elif (cells := round(shorter / dx)) < FEWEST_CELLS:
            yield (
                "output.residuals.dx",
                f"{_km(dx)} leaves {cells} cells along a side, and a run needs {FEWEST_CELLS}. "
                f"Use {_km(shorter / FEWEST_CELLS)} or less.",
            )
    for width in output.residuals.filter_widths:
        if not 2 * grid.dx <= width <= longer:
            yield (
                "output.residuals.filter_width",
                f"{_km(width)} is too {'wide' if width > longer else 'narrow'} for the grid. "
                f"Use from {_km(2 * grid.dx)} (two cells) to {_km(longer)} (the basin).",
            )


def _stable(
    grid: GridSection,
    layers: LayersSection,
    physics: PhysicsSection,
    time: TimeSection,
    mixed_layer: MixedLayerSection | None,
) -> Faults:
    for margin in stability_margins(grid, layers, physics, time, mixed_layer):
        if time.dt > margin.limit:
            yield "time.dt", margin.verdict(time.dt)
