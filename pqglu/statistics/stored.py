"""Blocks that a run has left on the disk."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pqglu.arrays import Array
from pqglu.io.inputs import InputFile
from pqglu.io.variables import Variable
from pqglu.statistics.block import HISTORY, STORED, TIMES, Block
from pqglu.statistics.moments import Accumulator


@dataclass(frozen=True)
class StoredBlock:
    """A block's history, as rows of time, KE and PE. A segment's fields wait for `load`."""

    history: Array
    source: Path | Mapping[str, Array]

    @classmethod
    def in_segment(cls, path: Path) -> "StoredBlock":
        return cls(np.column_stack(list(_read(path, HISTORY).values())), path)

    @classmethod
    def in_checkpoint(cls, saved: Mapping[str, Array]) -> list["StoredBlock"]:
        """The unfinished block among a checkpoint's variables, if there is one."""
        if TIMES.name not in saved:
            return []
        return [cls(np.column_stack([saved[variable.name] for variable in HISTORY]), saved)]

    @property
    def times(self) -> Array:
        return self.history[:, 0]

    def load(self, accumulator: Accumulator) -> Block:
        stored = _read(self.source, STORED) if isinstance(self.source, Path) else self.source
        return Block.restored(accumulator, stored)


def _read(path: Path, variables: Sequence[Variable]) -> dict[str, Array]:
    with InputFile(path) as file:
        return {variable.name: file.variable(variable.name).read()[0] for variable in variables}
