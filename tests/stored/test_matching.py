"""Results that pqglu gave while it matched Q-GCM. They need no file from outside the checkout."""

from pathlib import Path

import numpy as np

from tests.plain.operators import relative_error
from tests.support import ROOT, run_script

CASES = sorted(Path(__file__).with_name("matching").glob("*.yaml"))
RESULTS = Path(__file__).with_name("matching") / "results.npz"


def run_cases(folder, ranks=1):
    """Each case's fields, as `CASE.NAME`. The earlier level is left out, for its size."""
    script = ROOT / "tests/parallel/parity_script.py"
    done = run_script(script, folder, ranks, 1, *CASES, ranks=ranks, timeout=200)
    assert done.returncode == 0, done.stderr
    results = {}
    for case in CASES:
        with np.load(folder / f"{case.stem}.npz") as fields:
            results |= {
                f"{case.stem}.{name}": fields[name] for name in fields if name != "psi_prev"
            }
    return results


def test_the_cases_give_their_stored_results(tmp_path):
    got = run_cases(tmp_path)
    with np.load(RESULTS) as stored:
        assert set(got) == set(stored)
        errors = {name: relative_error(got[name], stored[name]) for name in stored}
    assert all(error < 1e-10 for error in errors.values()), errors
