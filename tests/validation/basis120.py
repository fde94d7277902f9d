"""Compare the shipped 120 km basis with the paper's authors' ocludat120.nc.

usage: python tests/validation/basis120.py [BASIS]
"""

import sys
from pathlib import Path

import numpy as np

from pqglu.io.basis import open_basis

ROOT = Path(__file__).resolve().parents[2]
THEIR_FRACTION, OUR_FRACTION = 0.90, 0.95  # of all the variance, to which the modes are scaled


def correlation(ours, theirs):
    """Pearson's, over the u and v points together."""
    return np.corrcoef(*(np.concatenate([c.ravel() for c in each]) for each in (ours, theirs)))[
        0, 1
    ]


def compare(path):
    """Their eigenvalues are rescaled to our share of the variance."""
    bases = open_basis(path), open_basis(ROOT.parent / "shared/data/ocludat120.nc")
    ours, theirs = (basis["eigenvalue"].values for basis in bases)
    theirs = theirs * OUR_FRACTION / THEIR_FRACTION
    rows = {f"eigenvalue {n}": (ours[n - 1], theirs[n - 1]) for n in (1, 10, 50)}
    rows["sum of eigenvalues"] = ours.sum(), theirs.sum()
    drifts = [[basis[f"{c}_drift"].values for c in "uv"] for basis in bases]
    variances = [[(basis[f"{c}_mode"] ** 2).sum("mode").values for c in "uv"] for basis in bases]
    rows["fastest drift"] = tuple(max(np.abs(c).max() for c in drift) for drift in drifts)
    for name, fields in ("variance", variances), ("drift", drifts):
        rows[f"correlation of the {name}, by layer"] = tuple(
            correlation(*([c[k] for c in field] for field in fields)) for k in range(3)
        )
    return rows


if __name__ == "__main__":
    basis = Path(sys.argv[1]) if sys.argv[1:] else ROOT / "run/data/basis120.nc"
    for name, values in compare(basis).items():
        print(f"{name}: {', '.join(f'{value:.3g}' for value in values)}")
