"""Write tests/stored/matching/results.npz again, provided that this code matches Q-GCM."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parents[2]
PARITY = "tests/test_parity.py::test_a_case_matches_after_one_step_and_at_the_end"


def main():
    sys.path.insert(0, str(ROOT))
    from tests.stored.test_matching import RESULTS, run_cases
    from tests.test_parity import CASES

    command = [sys.executable, "-m", "pytest", "-q", *(f"{PARITY}[(1, 1)-{c}]" for c in CASES)]
    if subprocess.run(command, cwd=ROOT, env=os.environ | {"CI": "1"}).returncode:  # no skips
        sys.exit("Nothing is stored, because the comparisons with Q-GCM did not all run and pass.")
    with tempfile.TemporaryDirectory() as folder:
        np.savez_compressed(RESULTS, **run_cases(Path(folder)))


if __name__ == "__main__":
    main()
