"""Q-GCM's parameter files, which its users may give in place of a configuration."""

import re
from pathlib import Path

from pqglu.errors import InputError

KEYS = {
    "trun (in years)": "time.duration",
    "dta times nstr": "time.dt",
    "dxo": "grid.dx",
    "nxto and nyto, times dxo": "grid.lx and grid.ly",
    "hoc": "layers.thickness",
    "gpoc": "layers.reduced_gravity",
    "rhooc": "layers.density",
    "fnot and beta": "physics.f0 and physics.beta",
    "ah2oc and ah4oc": "physics.a2 and physics.a4",
    "delek": "physics.ekman_depth",
    "bccooc": "physics.slip",
}
# A number with a Fortran comment that names it, or a Fortran constant.
_TELLTALE = re.compile(
    r"^[ \t]*[-+.\d][^!\n]{0,200}!+[ \t]*(trun|dta|nstr|dxo)\b|^ +parameter *\( *(nxta|fnot)\b",
    re.IGNORECASE | re.MULTILINE,
)


def refuse_qgcm_parameters(path: Path) -> None:
    """If a file that is not valid as a configuration is one of Q-GCM's, say so."""
    if not path.is_file():  # a pipe cannot be read twice
        return
    with path.open(errors="replace") as file:
        start = file.read(20_000)
    if path.name == "input.params" or _TELLTALE.search(start):
        table = "".join(f"\n  {theirs:<26}{ours}" for theirs, ours in KEYS.items())
        raise InputError(
            f"{path} is a parameter file of Q-GCM, which pqglu does not read. Write an example "
            "with `pqglu init DIR`, and copy the values of input.params and parameters_data.F to "
            f"its keys:{table}"
        ) from None
