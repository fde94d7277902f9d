"""A user's program, as written for the release of format 1.

usage: python program.py FOLDER STEPS
"""

import json
import sys

import numpy as np

import pqglu


class Flattening:
    terms = ("flattening", "push")

    def add_tendency(self, model, tendency):
        vorticity = model.field("vorticity", earlier=True)
        rate = -500 * np.tensordot(model.layers.stretching, vorticity, 1)
        tendency.add("flattening", rate, buoyancy=True)
        rows, columns = model.tile.span()
        wave = np.sin(model.grid.y()[rows, None] / 1e5 + model.clock.step / 7)
        tendency.add("push", 1e-13 * wave * model.grid.x()[columns] / model.config.grid.lx)


config = pqglu.parse_config(
    {
        "grid": {"lx": "320 km", "ly": "360 km", "dx": "40 km"},
        "layers": {"thickness": [350, 2900], "reduced_gravity": [0.025]},
        "physics": {"f0": 9e-5, "beta": 2e-11, "a4": 5e11, "ekman_depth": 2, "slip": 0.2},
        "wind": {"amplitude": 2e-5},
        "time": {"dt": "20 min", "duration": f"{sys.argv[2]} steps"},
        "mixed_layer": {
            "depth": 100,
            "layer_temperature": [287, 282],
            "reference_temperature": 300,
        },
    }
).with_values(
    {
        "output.directory": sys.argv[1],
        "output.snapshots.every": "20 steps",
        "output.budget": {"every": "10 steps", "block": "50 steps"},
    }
)
simulation = pqglu.Simulation(config, closure=Flattening(), resume=True, quiet=True)
energies = []
simulation.add_callback(lambda model: energies.append(model.energy()), every="10 steps")
assert simulation.run() and simulation.member == 0

model = pqglu.build_model(config, None, Flattening(), 0)
model.set_state(simulation.model.get("psi"), sst=simulation.model.get("sst"))
model.step(5)
work = pqglu.diagnose(sys.argv[1])["cycle_work"]
results = {
    "energies": energies[-1],
    "works": [work.sel(term=term).sum().item() for term in ("wind", "flattening", "push")],
    "snapshot": pqglu.open_run(sys.argv[1]).psi[-1, 0, 3, 4].item(),
    "model": [model.cfl(), model.clock.time, model.get("u").max(), model.get("sst").std()],
    "limits": [margin.limit for margin in config.margins()],
}
print(json.dumps(results))
