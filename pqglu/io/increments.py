"""Normal draws from a file, to replay another run's noise."""

from pqglu.arrays import Array
from pqglu.config import Config
from pqglu.io.fields import Field
from pqglu.io.inputs import InputFile


def read_increments(config: Config, mode_count: int, steps: int) -> Array:
    """ξ(step, mode) for a run's first `steps` steps."""
    assert config.closure.increments is not None
    with InputFile(config.closure.increments, config.where("closure.increments")) as file:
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
