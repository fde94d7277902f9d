"""`pqglu keys`: the configuration's keys, with their defaults and meanings."""

import argparse
import textwrap

from pqglu.config.reference import key_rows
from pqglu.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "group",
        metavar="GROUP",
        nargs="?",
        help="show only this part, such as closure",
    )


def main(arguments: argparse.Namespace) -> int:
    rows, start = list(key_rows()), f"{arguments.group}." if arguments.group else ""
    chosen = [row for row in rows if f"{row.key}.".startswith(start)]
    if not chosen:
        groups = ", ".join(row.key for row in rows if row.is_group)
        raise InputError(f"There is no key {arguments.group!r}. The groups are {groups}.")
    for row in chosen:
        default = row.default.replace("`", "")
        print(row.key + (f" ({default})" if default else ""))
        print(textwrap.indent(textwrap.fill(row.meaning.replace("`", ""), 92), "    "))
    return 0
