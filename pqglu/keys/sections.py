"""The groups of keys that describe the ocean and how it is integrated."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, model_validator

from pqglu.grid import Grid
from pqglu.keys.values import (
    NOT_NEGATIVE,
    POSITIVE,
    Count,
    Duration,
    Kelvin,
    Length,
    Location,
    Seconds,
    Size,
    Switch,
    between,
    listed,
    number,
    one_of,
    require,
)
from pqglu.layers import Layers


class Section(BaseModel):
    """A group of keys. An empty one has its defaults."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _empty(cls, value: Any) -> Any:
        return {} if value is None else value


class GridSection(Section):
    lx: Size = Field(description="Width of the basin from west to east: a whole number of cells.")
    ly: Size = Field(description="Length from south to north: a whole number of cells.")
    dx: Size = Field(description="Side of a square cell. The basin needs at least 8 x 8 cells.")

    def make(self) -> Grid:
        return Grid(round(self.lx / self.dx), round(self.ly / self.dx), self.dx)


class LayersSection(Section):
    thickness: Annotated[tuple[Size, ...], listed()] = Field(
        description="Thickness of each layer at rest, from the top down."
    )
    reduced_gravity: Annotated[
        tuple[Annotated[float, number("m/s2"), POSITIVE], ...], listed(least=0)
    ] = Field(default=(), description="g' of each interface, in m/s²: one fewer than the layers.")
    density: Annotated[float, number("kg/m3"), POSITIVE] = Field(
        default=1000.0, description="In kg/m³. Scales energies, and a wind stress given in N/m²."
    )

    def make(self, f0: float) -> Layers:
        return Layers(self.thickness, self.reduced_gravity, f0, self.density)


class PhysicsSection(Section):
    f0: Annotated[float, number("1/s"), require(bool, "nonzero")] = Field(
        description="Coriolis parameter at mid-basin, in 1/s. Negative south of the equator."
    )
    beta: Annotated[float, number("1/m/s"), NOT_NEGATIVE] = Field(
        description="Its northward gradient, in 1/(m s): 0 or positive, in both hemispheres."
    )
    a2: Annotated[float, number("m2/s"), NOT_NEGATIVE] = Field(
        default=0.0, description="Laplacian viscosity, in m²/s."
    )
    a4: Annotated[float, number("m4/s"), NOT_NEGATIVE] = Field(
        default=0.0, description="Biharmonic viscosity, in m⁴/s."
    )
    ekman_depth: Annotated[Length, NOT_NEGATIVE] = Field(
        default=0.0, description="Thickness of the bottom Ekman layer, which sets the drag."
    )
    slip: Annotated[float, number(), NOT_NEGATIVE] = Field(
        default=0.0, description="Wall coefficient: 0 is free slip, and large values near no slip."
    )


# In m²/s². It is a hurricane's 10 N/m², and well below any ocean's wind mistakenly left in N/m².
STRONGEST_STRESS = 1e-2


class WindSection(Section):
    amplitude: Annotated[float, number("m2/s2")] = Field(
        default=0.0, description="τ0 of the stress τx = −τ0 cos(2πy/ly), in m²/s²."
    )
    file: Location | None = Field(
        default=None, description="A netCDF file of the stress, instead of `amplitude`."
    )


class TimeSection(Section):
    dt: Seconds = Field(description="The time step.")
    duration: Duration = Field(
        description="Counted from the initial state, so raising it and resuming extends a run."
    )
    filter: Annotated[Literal["qgcm", "raw"], one_of("qgcm", "raw")] = Field(
        default="qgcm",
        description="`qgcm` averages two levels every 25 steps; `raw` is Robert-Asselin-Williams.",
    )
    raw_nu: Annotated[float, number(), between(0, 1)] = Field(
        default=0.1, description="Strength ν of the `raw` filter, 0 to 1. Noise needs more than 0."
    )
    raw_alpha: Annotated[float, number(), between(0.5, 1)] = Field(
        default=0.53, description="α of the `raw` filter, 0.5 to 1. With 1 it is Robert-Asselin."
    )


class InitialSection(Section):
    file: Location = Field(description="A restart file, pqglu's or Q-GCM's.")
    regrid: Switch = Field(default=False, description="Accept a state with another `dx`.")


class MixedLayerSection(Section):
    depth: Size = Field(description="Thickness of the mixed layer, which lies in the top layer.")
    layer_temperature: Annotated[tuple[Kelvin, ...], listed(least=2)] = Field(
        description="Of the layers from the top, in K. The first two, T1 > T2, are used."
    )
    reference_temperature: Kelvin = Field(description="In K. `sst` is relative to it.")
    k2: Annotated[float, number("m2/s"), NOT_NEGATIVE] = Field(
        default=0.0, description="Laplacian diffusivity of heat, in m²/s."
    )
    k4: Annotated[float, number("m4/s"), NOT_NEGATIVE] = Field(
        default=0.0, description="Biharmonic diffusivity of heat, in m⁴/s."
    )
    initial_temperature: Annotated[tuple[Kelvin, Kelvin], listed(2, 2)] | None = Field(
        default=None,
        description="[south, north] in K, linear between, where the initial state has no `sst`. "
        "If absent, T1 + 15 on the side of the equator and T1 + 5 on that of the pole.",
    )


class ClosureSection(Section):
    kind: Annotated[Literal["none", "eof", "eof-p"], one_of("none", "eof", "eof-p")] = Field(
        default="none",
        description="`none`, `eof` (stationary noise) or `eof-p` (projected along isopycnals).",
    )
    basis: Location | None = Field(
        default=None, description="The noise basis, from `pqglu calibrate` or Q-GCM's."
    )
    seed: Annotated[Count, between(0, 2**63 - 1)] = Field(
        default=0, description="Fixes the random draws, whatever the ranks and restarts."
    )
    increments: Location | None = Field(
        default=None, description="A file of draws `xi(step, mode)` to replay instead of `seed`."
    )
    drift: Switch = Field(default=True, description="Include the Girsanov drift.")
    tau: Seconds | None = Field(
        default=None, description="Decorrelation time of the noise. If absent, `time.dt`."
    )
    form: Annotated[
        Literal["transport", "energy-conserving"], one_of("transport", "energy-conserving")
    ] = Field(
        default="transport",
        description="`transport`: the noise advects and diffuses PV, as in the paper's runs. "
        "`energy-conserving`: it carries momentum and the interfaces, and does no work.",
    )


class EnsembleSection(Section):
    members: Annotated[Count, between(1, 100_000)] = Field(
        description="Number of runs, which differ in their random draws."
    )
