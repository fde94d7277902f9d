"""From a file, the files it extends and the overrides, to one configuration."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from pqglu.config.schema import Config
from pqglu.errors import InputError
from pqglu.keys.document import MOST_DEPTH, Tally, read_document
from pqglu.keys.origins import Problem, Settings, Text, refusal
from pqglu.keys.overrides import Overrides, each_override, from_python
from pqglu.keys.quantities import quoted
from pqglu.keys.validation import read_keys, validate
from pqglu.paths import user_path


def load_config(path: str | os.PathLike[str], overrides: Overrides = ()) -> Config:
    """Read a YAML file. `overrides` are "key=value" texts or a mapping such as {"time.dt": 600}.

    Raises one InputError that lists all that is wrong. Input files are not opened here.
    """
    return resolve(read_settings(path), overrides, Path(path).stem)


def read_settings(path: str | os.PathLike[str]) -> Settings:
    """The keys of a file and of those that it extends, not yet validated."""
    file, tally = user_path(path), Tally()
    try:
        settings = read_document(file, tally)
    except (OSError, ValueError) as error:
        raise InputError(_unreadable(file, error)) from None
    return _extended(settings, (file,), tally)


def parse_config(mapping: Mapping[str, Any], base: Path | None = None) -> Config:
    """From nested mappings. Relative paths start from `base`, or from the working directory."""
    return resolve(_extended(from_python(mapping, Path(base or "")), (), Tally()))


def stored_config(text: str) -> Config:
    """That which a data file holds. It has run, so rules that came later do not apply to it."""
    try:
        settings = from_python(yaml.safe_load(text), Path())
    except (yaml.YAMLError, RecursionError) as error:
        raise InputError(str(error)) from None
    config = read_keys(settings, Config)[0]
    if config is None or settings.problems:
        raise refusal(settings.problems)
    return config


def resolve(settings: Settings, overrides: Overrides = (), name: str = "run") -> Config:
    """Apply the overrides, name the output folder if nothing else has, and validate."""
    for override in each_override(overrides):
        lay_over(settings, override)
    output = settings.tree.get("output") or {}
    if isinstance(output, dict) and output.get("directory") is None:
        settings.tree["output"] = output | {"directory": Path("out", name)}
    return validate(settings)


def _extended(settings: Settings, chain: tuple[Path, ...], tally: Tally) -> Settings:
    """The settings laid over those that they extend. `chain` holds the files that led here."""

    def failure(message: str) -> InputError:
        problem = Problem(settings.origin(("extends",)), ("extends",), message)
        return refusal([*settings.problems, problem])

    name = settings.tree.pop("extends", None)
    if name is None:
        return settings
    if not isinstance(name, Text):
        raise failure(f"expected the path of one file, not {quoted(name)}")
    try:
        file = name.folder / os.path.expanduser(name)
        if any(file.samefile(earlier) for earlier in chain):
            circle = " -> ".join(map(str, (*chain, file)))
            raise failure(f"the files extend each other in a cycle: {circle}")
        if len(chain) >= MOST_DEPTH:
            raise failure(f"at most {MOST_DEPTH} files may extend one another")
        parent = read_document(file, tally)
    except (OSError, ValueError) as error:
        raise failure(_unreadable(getattr(error, "filename", None) or name, error)) from None
    parent = _extended(parent, (*chain, file), tally)
    lay_over(parent, settings)
    return parent


def lay_over(settings: Settings, later: Settings) -> None:
    """The two kinds of wind exclude each other, so a later one replaces an earlier one."""
    if any(later.at(("wind", kind)) is not None for kind in ("amplitude", "file")):
        settings.tree.pop("wind", None)
    settings.override(later)


def _unreadable(path: Path | str, error: Exception) -> str:
    if isinstance(error, IsADirectoryError):
        return f"{path} is a folder. Give a configuration file."
    return f"cannot read {path}: {getattr(error, 'strerror', None) or error}"
