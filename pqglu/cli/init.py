"""`pqglu init`: write the paper's configurations to a folder."""

import argparse
import os
import shlex
from importlib.resources import files
from pathlib import Path

from pqglu.errors import InputError
from pqglu.io.atomic import partial_path, publish, reporting_write_errors


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", help="made if it does not exist")
    parser.add_argument(
        "--overwrite", action="store_true", help="replace files of the same names that differ"
    )


def main(arguments: argparse.Namespace) -> int:
    folder = Path(os.path.expanduser(arguments.folder))
    examples = {
        folder / example.name: example.read_bytes()
        for example in (files("pqglu") / "examples").iterdir()
        if example.name.endswith(".yaml")
    }
    wanted = sorted(path for path in examples if not _holds(path, examples[path]))
    if folders := [path for path in wanted if path.is_dir()]:
        raise InputError(f"{folders[0]} is a folder. Move it, or choose another place.")
    if not arguments.overwrite and (taken := [p.name for p in wanted if os.path.lexists(p)]):
        raise InputError(
            f"{folder} has its own {', '.join(taken)}. Nothing was written. "
            "Choose another folder, or add --overwrite to replace what differs."
        )
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {folder}: {error.strerror}") from None
    for path in wanted:
        partial = partial_path(path)
        with reporting_write_errors(path):
            try:
                partial.write_bytes(examples[path])
                publish(partial, path)
            finally:
                partial.unlink(missing_ok=True)
    print(f"{folder} holds {len(examples)} configurations, {len(wanted)} of them just written.")
    print(f"Try: pqglu run {shlex.quote(str(folder / 'quickstart.yaml'))}")
    return 0


def _holds(path: Path, content: bytes) -> bool:
    return path.is_file() and path.stat().st_size == len(content) and path.read_bytes() == content
