"""What the scripts in slurm/ ask of pqglu: `python -m pqglu.cli.jobs QUESTION ...`.

Before anything is queued, it refuses what would otherwise fail after hours of waiting. Each
answer is a few lines of text. Users keep copies of the scripts, so the answers must not change.
"""

import argparse
import os
import sys
from collections.abc import Sequence
from pathlib import Path

from pqglu.errors import InputError, PqgluError


def main(argv: Sequence[str]) -> int:
    question, *words = argv
    answers = {
        "reference": _reference,
        "ensemble": _ensemble,
        "chain": _chain,
        "scaling": _scaling,
        "step": _step,
    }
    parser = argparse.ArgumentParser(prog=f"{question}.sh", allow_abbrev=False, add_help=False)
    try:
        lines = [os.fsencode(str(line)) for line in answers[question](parser, words)]
        if any(b"\n" in line for line in lines):
            raise InputError("A path has a line break in it. Choose another name.")
    except PqgluError as error:
        print(f"pqglu: error: {error}", file=sys.stderr)
        return error.exit_code
    sys.stdout.buffer.write(b"\n".join([*lines, b""]))
    return 0


def _reference(parser: argparse.ArgumentParser, words: list[str]) -> list[object]:
    """The run's folder."""
    parser.add_argument("config", metavar="CONFIG")
    return [_checked_folder(_with_run_options(parser, words))]


def _ensemble(parser: argparse.ArgumentParser, words: list[str]) -> list[object]:
    """The folder above the members'."""
    parser.add_argument("config", metavar="CONFIG")
    parser.add_argument("members", metavar="MEMBERS", type=_count)
    arguments = _with_run_options(parser, words)
    _require_first(parser, words, arguments.config, arguments.members)
    return [_checked_folder(arguments)]


def _chain(parser: argparse.ArgumentParser, words: list[str]) -> list[object]:
    """The two runs' folders, the initial state (or nothing), the basis, and calibrate's options."""
    from pqglu.cli.chain import plan_chain
    from pqglu.config import load_config

    parser.add_argument("reference", metavar="REFERENCE_CONFIG")
    parser.add_argument("ensemble", metavar="ENSEMBLE_CONFIG")
    parser.add_argument("members", metavar="MEMBERS", type=_count)
    arguments = parser.parse_args(words[:3])
    reference, ensemble = load_config(arguments.reference), load_config(arguments.ensemble)
    return plan_chain(reference, ensemble, int(arguments.members), words[3:])


def _scaling(parser: argparse.ArgumentParser, words: list[str]) -> list[object]:
    """Nothing, if the options are those of `pqglu bench`."""
    from pqglu.cli import bench

    bench.add_arguments(parser)
    parser.parse_args(words)
    return []


def _step(parser: argparse.ArgumentParser, words: list[str]) -> list[object]:
    """The step of a run's checkpoint, or their sum over an ensemble."""
    from pqglu.cli.queued import checkpoint_clock
    from pqglu.io.folder import RunFolder

    parser.add_argument("folder", type=Path)
    parser.add_argument("--member", type=int)
    arguments = parser.parse_args(words)
    root, member = RunFolder(arguments.folder), arguments.member
    folders = [root, *root.members().values()] if member is None else [root.member(member)]
    return [sum(clock.step for clock in map(checkpoint_clock, folders) if clock)]


def _with_run_options(parser: argparse.ArgumentParser, words: list[str]) -> argparse.Namespace:
    parser.add_argument("--output", metavar="DIR")
    parser.add_argument("--set", metavar="KEY=VALUE", action="append", default=[])
    arguments = parser.parse_args(words)
    if arguments.output == "":
        parser.error("--output is empty. Name a folder, or . for this one.")
    return arguments


def _require_first(parser: argparse.ArgumentParser, words: list[str], *first: str) -> None:
    if words[: len(first)] != list(first):
        parser.error("give the options last")


def _checked_folder(arguments: argparse.Namespace) -> Path:
    from pqglu.cli.queued import check_run
    from pqglu.config import load_config

    config = load_config(arguments.config, arguments.set)
    if arguments.output is not None:
        config = config.with_values({"output.directory": Path(arguments.output)})
    check_run(config, int(arguments.members) if "members" in arguments else None)
    return config.output.directory.absolute()


def _count(text: str) -> str:
    """It stays text, and is only what the shell too can read as a number."""
    if not (text.isascii() and text.isdecimal() and len(text) < 6 and int(text) > 0):
        raise argparse.ArgumentTypeError(f"must be a whole number from 1 to 99999, not {text!r}")
    return text


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
