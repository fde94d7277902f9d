"""Compare the climate of three 120-year runs at 120 km with Q-GCM's.

usage: python tests/validation/climate120.py FOLDER

The runs start from the paper's authors' state and noise, with pqglu's own random numbers. They go
in FOLDER, and are resumed if they are there. Exits 1 if a stochastic run misses a bound.
"""

import sys
from pathlib import Path

import numpy as np
import xarray

import pqglu

SHARED = Path(__file__).resolve().parents[3] / "shared"
BOUNDS = {"mke": 0.02, "eke": 0.10, "mpe": 0.02, "epe": 0.20}
# The case, its name in the reference file, and Q-GCM's energies of years 20 to 120, in J/m³.
RUNS = {
    "DET": ("det120", "det", (0.04878, 5e-7, 2.137, 3e-5)),
    "STO-EOF": ("eof120", "eof", (0.07992, 4.28e-4, 2.677, 7.39e-4)),
    "STO-EOF-P": ("eofp120", "eof_p", (0.07976, 6.07e-3, 2.674, 6.27e-3)),
}


def main(folder):
    climate = xarray.open_dataset(SHARED / "data/climate120.nc")
    met = True
    print("| Run | MKE | EKE | MPE | EPE | Mean ψ | Deviation of ψ |\n" + "|---" * 7 + "|")
    for label, (case, prefix, energies) in RUNS.items():
        settings = {
            "closure.increments": None,
            "closure.seed": 1,
            "time.duration": "120 yr",
            "output.directory": folder / case,
        }
        config = pqglu.load_config(SHARED / f"cases/{case}.yaml", settings)
        if not pqglu.Simulation(config, resume=True, quiet=True).run():
            return 75
        ours = pqglu.diagnose(folder / case, start="20 yr")
        cells = []
        for (name, bound), theirs in zip(BOUNDS.items(), energies, strict=True):
            gap = float(ours[name]) / theirs - 1
            met &= label == "DET" or abs(gap) <= bound
            cells.append(f"{float(ours[name]):.4g} ({theirs:g}, {gap:+.1%})")
        for name in "psi_mean", "psi_std":
            theirs = climate[f"{prefix}_{name}"].values
            cells.append(
                f"{np.linalg.norm(ours[name].values - theirs) / np.linalg.norm(theirs):.2%}"
            )
        print(f"| {label} | {' | '.join(cells)} |", flush=True)
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])) if len(sys.argv) == 2 else __doc__)
