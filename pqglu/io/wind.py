"""A steady wind stress from a file."""

from pathlib import Path

from pqglu.arrays import Array
from pqglu.io.fields import Field
from pqglu.io.inputs import InputFile
from pqglu.parallel.tiles import Tile

# In m²/s². It is a hurricane's 10 N/m², and well below any ocean's wind mistakenly left in N/m².
STRONGEST_STRESS = 1e-2
NAMES = (("taux", "tauy"), ("tau_x", "tau_y"), ("tauxo", "tauyo"))


def read_stress(path: Path, key: str, density: float, tile: Tile) -> Array:
    """τx and τy over the density, in m²/s², as a padded field at nodes with its halo filled."""
    per_density = 1 / density
    units = {"m2/s2": 1.0, "N/m2": per_density, "Pa": per_density, "dyn/cm2": 0.1 * per_density}
    stress = tile.zeros(2)
    with InputFile(path, key) as file:
        names = next((pair for pair in NAMES if all(name in file for name in pair)), None)
        if names is None:
            raise file.wrong_kind("a wind file", "both taux(y, x) and tauy(y, x)")
        for component, name in zip(stress, names, strict=True):
            field = Field(file, name, ("y", "x"), units)
            field.require_grid(tile.grid, "Interpolate the stress to the run's nodes.")
            component[...] = field.on(tile)
            if abs(component).max() > STRONGEST_STRESS:
                raise file.refusal(
                    f"has {name} above {STRONGEST_STRESS} m2/s2, which is more than a hurricane's. "
                    "If it is in N/m2, say so in its units attribute."
                )
    return stress
