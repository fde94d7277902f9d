"""The whole configuration of a run."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Annotated, Any, get_args

import yaml
from pydantic import Field, PrivateAttr
from pydantic.fields import FieldInfo

from pqglu.config.output import OutputSection
from pqglu.config.stability import Margin, stability_margins
from pqglu.grid import Grid
from pqglu.keys.origins import Key, Origin, Settings, locate
from pqglu.keys.parallel import ParallelSection
from pqglu.keys.sections import (
    STRONGEST_STRESS,
    ClosureSection,
    EnsembleSection,
    GridSection,
    InitialSection,
    LayersSection,
    MixedLayerSection,
    PhysicsSection,
    Section,
    TimeSection,
    WindSection,
)
from pqglu.keys.values import OPTIONAL_GROUP
from pqglu.layers import Layers


@dataclass
class _Provenance:
    """Two configurations with the same values are equal, wherever they were written."""

    origins: dict[Key, Origin] = field(default_factory=dict, compare=False)


class Config(Section):
    """Validated and immutable, in SI units, with absolute paths. Made by `load_config`."""

    grid: GridSection = Field(description="The rectangular basin.")
    layers: LayersSection = Field(description="The stratification.")
    physics: PhysicsSection = Field(description="Rotation and friction.")
    wind: WindSection = Field(default_factory=WindSection, description="The steady forcing.")
    time: TimeSection = Field(description="The leapfrog scheme.")
    initial: Annotated[InitialSection | None, OPTIONAL_GROUP] = Field(
        default=None, description="The first state. Without it, the ocean is at rest at time 0."
    )
    mixed_layer: Annotated[MixedLayerSection | None, OPTIONAL_GROUP] = Field(
        default=None, description="Sea surface temperature. It needs two layers or more."
    )
    closure: ClosureSection = Field(
        default_factory=ClosureSection, description="The stochastic model of unresolved eddies."
    )
    ensemble: Annotated[EnsembleSection | None, OPTIONAL_GROUP] = Field(
        default=None, description="Several runs in one folder."
    )
    parallel: ParallelSection = Field(
        default_factory=ParallelSection, description="How the ranks share the grid."
    )
    output: OutputSection = Field(description="What a run writes.")

    _provenance: _Provenance = PrivateAttr(default_factory=_Provenance)

    def make_grid(self) -> Grid:
        return self.grid.make()

    def make_layers(self) -> Layers:
        return self.layers.make(self.physics.f0)

    def where(self, key: str) -> str:
        """The start of a message about a key, such as `run/a.yaml:12: closure.basis`."""
        parts = tuple(key.split("."))
        return locate(Settings(origins=self._provenance.origins).origin(parts), parts)

    def margins(self) -> list[Margin]:
        """How near the time step is to each limit of linear stability."""
        return stability_margins(self.grid, self.layers, self.physics, self.time, self.mixed_layer)

    def warnings(self) -> list[str]:
        """What is allowed but doubtful."""
        return [f"{self.where(key)}: {doubt}" for key, doubt in self._doubts()]

    def _doubts(self) -> Iterator[tuple[str, str]]:
        for margin in self.margins():
            if self.time.dt > margin.safe:
                yield "time.dt", margin.doubt(self.time.dt)
        if abs(self.wind.amplitude) > STRONGEST_STRESS:
            yield (
                "wind.amplitude",
                f"{self.wind.amplitude:g} m2/s2 is more than a hurricane's stress. If it is in "
                "N/m2, divide it by the density.",
            )
        if self.closure.kind != "none":
            return
        if self.closure.basis and ("closure", "kind") not in self._provenance.origins:
            yield "closure.basis", "is not used without closure.kind. Set that to eof or eof-p."
        if self.ensemble and self.ensemble.members > 1:
            yield (
                "ensemble.members",
                "closure.kind is none, so there are no random draws to make the members differ.",
            )

    def to_yaml(self) -> str:
        """Every key with its value. The text loads back to an equal configuration."""
        return _as_yaml(self)

    def with_values(self, values: Mapping[str, Any]) -> "Config":
        """A validated copy with some keys changed, such as `{"time.dt": "10 min"}`."""
        from pqglu.config.loader import resolve  # which builds this class

        return resolve(Settings(self.model_dump(), dict(self._provenance.origins)), values)


@lru_cache(maxsize=8)  # each series of output asks for it
def _as_yaml(config: Config) -> str:
    return yaml.safe_dump(config.model_dump(mode="json"), sort_keys=False, width=2**30)


def section_of(info: FieldInfo) -> type[Section] | None:
    """The group that a key opens, or None for a plain key."""
    kinds = (info.annotation, *get_args(info.annotation))
    return next((kind for kind in kinds if isinstance(kind, type(Section))), None)


def all_keys(section: type[Section] = Config, above: Key = ()) -> Iterator[tuple[Key, FieldInfo]]:
    """Every key, each group before its members."""
    for name, info in section.model_fields.items():
        yield (*above, name), info
        if inner := section_of(info):
            yield from all_keys(inner, (*above, name))
