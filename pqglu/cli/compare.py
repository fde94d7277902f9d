"""`pqglu compare`: scores against a reference, and the report."""

import argparse
import json
from pathlib import Path

from pqglu.cli.results import add_output, add_window, given_config, print_notes
from pqglu.common.paths import user_path
from pqglu.diagnostics import summary
from pqglu.diagnostics.diagnosis import compare, diagnose_all
from pqglu.report.output import PAGE, report_folder


def add_arguments(parser: argparse.ArgumentParser) -> None:
    kinds = "a run's folder, a Q-GCM snapshot file, or a statistics file from `diagnose`"
    parser.add_argument("reference", type=user_path, help=kinds)
    parser.add_argument("sources", type=user_path, nargs="+", metavar="source", help="likewise")
    add_window(parser)
    add_output(parser, "DIR", "the report's folder (default: report; with --json, no report)")


def main(arguments: argparse.Namespace) -> int:
    folder = None
    if arguments.output or not arguments.json:
        folder = report_folder(arguments.output, Path("report"), arguments.overwrite)
    sources = [arguments.reference, *arguments.sources]
    everything = diagnose_all(sources, arguments.start, arguments.block, given_config(arguments))
    runs, scores = everything[1:], compare(*everything)

    print_notes(summary.notes_on(everything, scores))
    if not arguments.json:
        tables = summary.score_table(runs, scores), summary.energy_table(everything)
        heading = f"Scores against {scores.attrs['reference']}; lower is better."
        print(f"{heading} ± is one standard error.", *map(summary.as_text, tables), sep="\n\n")
    if folder:
        from pqglu.report.page import write_report  # scores alone do without matplotlib

        write_report(*everything, folder=folder, overwrite=arguments.overwrite)
    if arguments.json:
        print(json.dumps(summary.scores_json(runs, scores), indent=2, allow_nan=False))
    elif folder:
        print(f"\nThe report is {folder / PAGE}")
    return 0
