"""`pqglu bench`: time a step, by phase."""

import argparse
import json
import math
from typing import Any

from pqglu.errors import InputError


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


def main(arguments: argparse.Namespace) -> int:
    from pqglu.benchmark.cases import build_case
    from pqglu.benchmark.measure import measure
    from pqglu.parallel.team import Team

    if not 0 < arguments.seconds < math.inf:
        raise InputError(f"--seconds must be a positive number, not {arguments.seconds}.")
    team = Team()
    model = build_case(arguments.case, arguments.set, team)
    result = {"case": arguments.case} | measure(model, arguments.seconds)
    if team.is_root:
        print(json.dumps(result, indent=2) if arguments.json else table(result))
    return 0


def table(result: dict[str, Any]) -> str:
    grid, step = result["grid"], result["seconds_per_step"]
    lines = [
        f"{result['case']}: {grid['nx']} x {grid['ny']} cells, {grid['layers']} layers, "
        "{} x {} tiles".format(*result["tiles"]),
        f"  step          {1e3 * step:.4g} ms (median of {result['rounds']} rounds of "
        f"{result['steps_per_round']}; best {1e3 * result['best_seconds_per_step']:.4g} ms), "
        f"{1e9 * result['seconds_per_point']:.3g} ns a point",
        f"  speed         {result['years_per_day']:,.1f} model years a day",
        f"  yardstick     {1e3 * result['yardstick_seconds']:.4g} ms, "
        f"so a step is {result['yardsticks_per_step']:.3f} yardsticks",
        f"  peak memory   {result['peak_memory_bytes'] / 1e6:.0f} MB on the largest rank",
        f"  bandwidth     {result['bandwidth_bytes_per_second'] / 1e9:.1f} GB/s a rank, "
        "copying one field",
        "",
        f"  {'phase':<20}{'ms':>10}{'share':>8}{'floor, ms':>12}{'x floor':>9}",
    ]
    total = sum(phase["seconds"] for phase in result["phases"])
    for phase in result["phases"]:
        line = f"  {phase['name']:<20}{1e3 * phase['seconds']:>10.4f}"
        line += f"{phase['seconds'] / total:>8.0%}"
        if phase["times_floor"] is not None:
            line += f"{1e3 * phase['floor_seconds']:>12.4f}{phase['times_floor']:>9.1f}"
        lines.append(line)
    return "\n".join(lines)
