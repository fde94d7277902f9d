"""From a file, the files it extends and the overrides, to one configuration."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from pqglu.common.paths import user_path
from pqglu.config.qgcm import refuse_qgcm_parameters
from pqglu.config.schema import Config, lay_over, resolve
from pqglu.errors import InputError
from pqglu.io.inputs import InputFile
from pqglu.keys.document import MOST_DEPTH, Tally, read_document
from pqglu.keys.origins import STORED, Problem, Settings, Text, refusal
from pqglu.keys.overrides import Overrides, from_python
from pqglu.keys.quantities import quoted
from pqglu.keys.validation import read_keys


def load_config(path: str | os.PathLike[str], overrides: Overrides = ()) -> Config:
    """Read a YAML file. `overrides` are "key=value" texts or a mapping such as {"time.dt": 600}.

    Raises one InputError that lists all that is wrong. Input files are not opened here.
    """
    return resolve(read_settings(path), overrides, Path(path).stem)


def read_settings(path: str | os.PathLike[str]) -> Settings:
    """The keys of a file and of those that it extends, not yet validated."""
    file, tally = user_path(path), Tally()
    try:
        settings = _read(file, tally)
    except (OSError, ValueError) as error:
        raise InputError(_unreadable(file, error)) from None
    return _extended(settings, (file,), tally)


def _read(file: Path, tally: Tally) -> Settings:
    try:
        return read_document(file, tally)
    except InputError:
        refuse_qgcm_parameters(file)
        raise


def parse_config(mapping: Mapping[str, Any], base: Path | None = None) -> Config:
    """From nested mappings. Relative paths start from `base`, or from the working directory."""
    return resolve(_extended(from_python(mapping, Path(base or "")), (), Tally()))


def stored_config(text: str) -> Config:
    """That which a data file holds. It has run, so rules that came later do not apply to it.

    Its keys are marked as STORED, and a term loads no code that such a key names.
    """
    try:
        settings = from_python(yaml.safe_load(text), Path())
    except (yaml.YAMLError, RecursionError) as error:
        raise InputError(str(error)) from None
    config = read_keys(settings, Config)[0]
    if config is None or settings.problems:
        raise refusal(settings.problems)
    config._provenance.origins = dict.fromkeys(settings.origins, STORED)
    return config


def configuration_of(file: InputFile) -> Config:
    """That of the run which wrote one of our files."""
    try:
        return stored_config(str(file.attrs["configuration"]))
    except (KeyError, InputError) as error:
        raise file.refusal(f"holds no configuration that this pqglu reads: {error}") from None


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
        parent = _read(file, tally)
    except (OSError, ValueError) as error:
        raise failure(_unreadable(getattr(error, "filename", None) or name, error)) from None
    parent = _extended(parent, (*chain, file), tally)
    lay_over(parent, settings)
    return parent


def _unreadable(path: Path | str, error: Exception) -> str:
    if isinstance(error, IsADirectoryError):
        return f"{path} is a folder. Give a configuration file."
    return f"cannot read {path}: {getattr(error, 'strerror', None) or error}"
