"""The group of keys that says how a run is shared among ranks, and which solver it uses."""

from typing import Annotated, Literal

from pydantic import Field

from pqglu.config.sections import Section
from pqglu.config.values import POSITIVE, Count, listed, one_of


class ParallelSection(Section):
    tiles: (
        Annotated[tuple[Annotated[Count, POSITIVE], Annotated[Count, POSITIVE]], listed(2, 2)]
        | None
    ) = Field(default=None, description="Tiles along [y, x], one per rank. Chosen if absent.")
    solver: Annotated[Literal["dst"], one_of("dst", later=("fft", "petsc"))] = Field(
        default="dst", description="`dst`: a sine transform along x, tridiagonal along y."
    )
