"""Normal draws from a file, to replay another run's noise."""

from pathlib import Path

from pqglu.common.arrays import Array
from pqglu.io.fields import Field
from pqglu.io.inputs import InputFile


def read_increments(path: Path, key: str, mode_count: int, steps: int) -> Array:
    """ξ(step, mode) for a run's first `steps` steps."""
    with InputFile(path, key) as file:
        if "xi" not in file:
            raise file.wrong_kind("a file of draws", "xi(step, mode)")
        xi = Field(file, "xi", ("step", "mode"), {"": 1.0})
        if xi.shape[1] != mode_count:
            raise file.refusal(
                f"has draws for {xi.shape[1]} modes, but the basis has {mode_count}. "
                "Use the basis that they were drawn for, or closure.seed instead."
            )
        if xi.shape[0] < steps:
            raise file.refusal(
                f"has draws for {xi.shape[0]} steps, but the run takes {steps}. "
                "Shorten time.duration, or use closure.seed instead."
            )
        return xi[:steps, :].copy()
