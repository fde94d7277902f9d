"""`pqglu bench`: time a step, by phase or by the number of ranks."""

import argparse
import json
from pathlib import Path
from typing import TYPE_CHECKING

from pqglu.benchmark.tables import phase_table, scaling_table
from pqglu.common.paths import user_path
from pqglu.errors import InputError

if TYPE_CHECKING:
    from pqglu.parallel.communicator import Communicator

PICTURES = (".png", ".pdf", ".svg")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "case",
        metavar="CASE",
        nargs="?",
        default="ref5km",
        help="a configuration file, or the name of one of the paper's runs, such as eofp40, "
        "which is then given made-up inputs (default: ref5km)",
    )
    parser.add_argument(
        "--set", metavar="KEY=VALUE", action="append", default=[], help="override a key"
    )
    parser.add_argument(
        "--seconds", type=float, default=10, help="roughly how long to measure (default: 10)"
    )
    parser.add_argument("--json", action="store_true", help="print only JSON, in SI units")
    parser.add_argument(
        "--scaling",
        action="store_true",
        help="measure strong and weak scaling on 1, 2, 4, ... and all the ranks, project it to "
        "1,024, and draw it",
    )
    parser.add_argument(
        "--output",
        metavar="FILE",
        type=user_path,
        help="the figure of --scaling, a .png, .pdf or .svg (default: scaling.png)",
    )
    parser.add_argument("--overwrite", action="store_true", help="replace the figure")


def main(arguments: argparse.Namespace) -> int:
    from pqglu.benchmark.cases import build_case
    from pqglu.benchmark.measure import measure
    from pqglu.parallel.communicator import Communicator

    if not 1e-9 <= arguments.seconds <= 1e9:
        raise InputError(f"--seconds must be from 1e-9 to 1e9, not {arguments.seconds}. Try 10.")
    mpi = Communicator()
    if arguments.scaling:
        return _scaling(arguments, mpi)
    if arguments.output or arguments.overwrite:
        raise InputError("--output and --overwrite are for the figure of --scaling. Add --scaling.")
    model = build_case(arguments.case, arguments.set, mpi)
    result = {"case": arguments.case} | measure(model, arguments.seconds)
    if mpi.is_root:
        print(json.dumps(result, indent=2) if arguments.json else phase_table(result))
    return 0


def _scaling(arguments: argparse.Namespace, mpi: "Communicator") -> int:
    from pqglu.benchmark.cases import read_case
    from pqglu.benchmark.scaling import measure_scaling
    from pqglu.report.output import destination

    if arguments.output and arguments.output.suffix.lower() not in PICTURES:
        raise InputError(f"--output {arguments.output}: end it with {' or '.join(PICTURES)}.")
    path = mpi.on_root(destination, arguments.output, Path("scaling.png"), arguments.overwrite)
    config = read_case(arguments.case, arguments.set, mpi)
    if measured := measure_scaling(config, mpi, arguments.seconds):
        from pqglu.benchmark.figure import draw_scaling  # so only one rank loads matplotlib

        result = {"case": arguments.case, "figure": str(path)} | measured
        # The numbers go first, so that a full disk does not lose them.
        print(json.dumps(result, indent=2) if arguments.json else scaling_table(result), flush=True)
        draw_scaling(result, path)
    return 0
