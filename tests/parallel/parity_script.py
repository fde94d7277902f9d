"""usage: parity_script.py FOLDER PY PX CASE.yaml ...  Runs the cases and saves their results."""

import sys
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from pqglu import build_model, load_config


def main(folder, py, px, *cases):
    for case in map(Path, cases):
        config = load_config(case, {"parallel.tiles": [int(py), int(px)]})
        model = build_model(config)
        model.step()
        results = {"psi_after_one_step": model.get("psi")}
        model.step(config.time.duration.steps - 1)
        results |= {"psi": model.get("psi"), "psi_prev": model.get("psi", earlier=True)}
        if config.mixed_layer:
            results["sst"] = model.get("sst")
        if model.mpi.is_root:
            np.savez(Path(folder, case.stem), **results)


if __name__ == "__main__":
    with threadpool_limits(1):
        main(*sys.argv[1:])
