"""Make the files to ship from a finished fine run: statistics, last states, and any bases.

usage: python -m tests.validation.pack_reference RUN NAME TARGET HISTORY

It writes reference-NAME.nc, and for each grid state40-NAME.nc and the like. A run that stored
residuals gives the BASES too. No file in TARGET is replaced.
"""

import sys
import tempfile
from pathlib import Path

from pqglu import calibrate, diagnose
from pqglu.config.loader import stored_config
from pqglu.diagnostics.file import write_statistics
from pqglu.io.checkpoint import read_header
from pqglu.study.products import write_coarse_state
from tests.validation.pack_data import pack

GRIDS = 40, 80, 120  # km
BASES = (40, 200, ""), (80, 200, ""), (120, 200, ""), (120, 360, "-filter360")  # dx, filter, suffix


def products(run, name, folder):
    """Each as soon as it is made."""
    path = folder / f"reference-{name}.nc"
    write_statistics(diagnose(run, map_dx=1e3 * GRIDS[0]), path)
    yield path
    config = stored_config(read_header(run / "restart.nc").configuration)
    for dx in GRIDS:
        path = folder / f"state{dx}-{name}.nc"
        write_coarse_state(config, run / "restart.nc", 1e3 * dx, path)
        yield path
    for dx, width, suffix in BASES[::-1] if config.output.residuals else ():
        path = folder / f"basis{dx}-{name}{suffix}.nc"
        calibrate(run, 1e3 * dx, path, filter_width=1e3 * width)
        yield path


def main(run, name, target, history):
    with tempfile.TemporaryDirectory() as folder:
        for source in products(run, name, Path(folder)):
            if (target / source.name).exists():
                sys.exit(f"{target / source.name} exists, and shipped files never change.")
            pack(source, target / source.name, run.resolve().parent, history)
            print(
                f"{source.name}: {(target / source.name).stat().st_size / 1e6:.2f} MB", flush=True
            )


if __name__ == "__main__":
    if len(sys.argv) != 5:
        sys.exit(__doc__)
    main(Path(sys.argv[1]), sys.argv[2], Path(sys.argv[3]), sys.argv[4])
