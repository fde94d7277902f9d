"""What a step of 1200 s changes against the paper's 600 s, in 30 days at 5 km.

usage: python tests/validation/time_step_twin.py CHECKPOINT

CHECKPOINT is that of reference-adjust.yaml. Both runs start from it, and count each term's work
over their last five days.
"""

import sys
from pathlib import Path

import numpy as np

import pqglu

DAY = 86400


def twin(checkpoint, dt):
    values = {"initial": {"file": checkpoint, "regrid": False}, "time.dt": dt}
    path = Path(__file__).with_name("reference-adjust.yaml")
    model = pqglu.build_model(pqglu.load_config(path, values))
    first = model.get("psi")[0]
    model.step(25 * DAY // dt)
    total = model.keep_budget().new_total()
    model.step(5 * DAY // dt)
    work = {term: total[row].sum() for term, row in model.budget.rows.items()}
    shares = ", ".join(f"{term} {work[term] / work['wind']:.4f}" for term in work)
    print(f"dt {dt} s: KE {model.energy()[0]:.5f}, PE {model.energy()[1]:.5f} J/m3")
    print(f"  work over the wind's: {shares}")
    return model.get("psi")[0] - first


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    long, short = (twin(sys.argv[1], dt) for dt in (1200, 600))
    print(f"They differ by {np.std(long - short) / np.std(short):.2%} of the top layer's change.")
