"""The `study` group, which makes a configuration a study."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from pqglu.keys.quantities import Span, parse_span, quoted
from pqglu.keys.sections import Section
from pqglu.keys.values import (
    POSITIVE,
    Count,
    Duration,
    Interval,
    Location,
    Size,
    number,
    one_of,
    require,
)

PAPER_VARIANTS = {
    "det": {},
    "eof": {"closure": {"kind": "eof"}},
    "eofp": {"closure": {"kind": "eof-p"}},
}


def group_of_keys(value: object) -> dict[str, Any]:
    if not isinstance(value, dict | None):
        raise ValueError(f"expected a group of keys, not {quoted(value)}")
    return value or {}


Group = Annotated[dict[str, Any], BeforeValidator(group_of_keys)]


class CalibrationSection(Section):
    duration: Interval = Field(
        default=parse_span("10 yr"), description="The time after the spin-up that is learned from."
    )
    every: Interval = Field(default=parse_span("1 d"), description="Time between its records.")
    filter_width: Size = Field(default=200e3, description="Width of the Gaussian filter.")
    modes: Annotated[Count, POSITIVE] = Field(default=50, description="Modes to keep.")
    variance_fraction: Annotated[
        float, number(), require(lambda share: 0 < share <= 1, "above 0 and at most 1")
    ] = Field(default=0.95, description="Share of all the variance that they are scaled to.")
    drift: Annotated[Literal["projected", "mean"], one_of("projected", "mean")] = Field(
        default="projected",
        description="The mean residual `projected` on all the EOFs, or the `mean` as it is.",
    )

    def records(self, dt: float) -> int:
        """How many there are to learn from."""
        every = max(self.every.in_seconds(dt), Span(1).in_seconds(dt))
        return self.duration.in_seconds(dt) // every + 1


class StudySection(Section):
    spin_up: Duration | None = Field(
        default=None,
        description="How long the fine model runs before anything is recorded, such as 90 yr.",
    )
    data: Location | None = Field(
        default=None, description="An earlier study's `data` folder, to use instead of fine runs."
    )
    reference: Group = Field(default={}, description="Keys that differ in the fine runs.")
    calibration: CalibrationSection = Field(
        default_factory=CalibrationSection, description="How the bases are learned."
    )
    resolutions: Group = Field(
        description="Each coarse cell size with the keys that differ there, "
        "such as `80km: {physics: {a4: 5e12}}`."
    )
    variants: Group = Field(
        default={},
        description="Each kind of coarse run, by name, with the keys that make it. "
        "`det`, `eof` and `eofp` are there already.",
    )


class StudyFile(Section):
    study: StudySection = Field(description="The protocol.")
