"""Settings that come from `--set` options or from Python, not from a file."""

import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel

from pqglu.errors import InputError
from pqglu.keys.document import MOST_DEPTH, NULLS, read_value
from pqglu.keys.origins import Key, Origin, Settings, Text
from pqglu.keys.quantities import quoted
from pqglu.keys.sections import Section, all_keys
from pqglu.keys.values import Location

Overrides = Sequence[str] | Mapping[str, Any]


def each_override(overrides: Overrides, schema: type[Section]) -> Iterator[Settings]:
    """One layer of settings per override, in order. Paths start from the working directory."""
    if isinstance(overrides, Mapping):
        for name, value in overrides.items():
            key = _key(name)
            yield from_python(_nested(key, value), Path())
    else:
        paths = {
            key for key, info in all_keys(schema) if info.annotation in (Path, Location | None)
        }
        for option in [overrides] if isinstance(overrides, str) else overrides:
            yield _from_option(option, paths)


def from_python(mapping: Mapping[str, Any], folder: Path) -> Settings:
    """Nested mappings, whose relative paths start from `folder`."""
    settings = Settings()

    def adopt(value: Any, key: Key) -> Any:
        if len(key) > MOST_DEPTH:
            raise InputError(f"keys and lists may be nested at most {MOST_DEPTH} deep")
        settings.origins[key] = Origin()
        if isinstance(value, BaseModel):
            value = value.model_dump()
        elif isinstance(value, np.ndarray | np.generic):
            value = value.tolist()
        if isinstance(value, Mapping):
            return {str(name): adopt(item, (*key, str(name))) for name, item in value.items()}
        if isinstance(value, list | tuple):
            return [adopt(item, (*key, at)) for at, item in enumerate(value)]
        if isinstance(value, str | os.PathLike):
            return Text.within(folder, os.fspath(value))
        return value

    settings.tree = adopt(mapping, ())
    if not isinstance(settings.tree, dict):
        raise InputError(f"a configuration is a mapping of keys to values, not {quoted(mapping)}")
    return settings


def _from_option(option: str, path_keys: set[Key]) -> Settings:
    settings = Settings(origins={(): Origin("--set")})
    name, equals, text = (part.strip() for part in option.partition("="))
    if not (name and equals):
        settings.complain((), f"expected KEY=VALUE such as time.dt=600, not {quoted(option)}")
        return Settings(problems=settings.problems)
    key = _key(name)
    if key in path_keys and text not in NULLS and text[0] not in "'\"":
        value = Text.within(Path(), text)  # YAML would give #, * and [ a meaning
    else:
        value = read_value(text, key, settings, "--set")
    settings.tree = _nested(key, value)
    del settings.origins[()]
    settings.origins |= {key[: depth + 1]: Origin("--set") for depth in range(len(key))}
    return settings


def _key(name: str) -> Key:
    return tuple(str(name).split(".", MOST_DEPTH - 1))


def _nested(key: Key, value: Any) -> Any:
    return {key[0]: _nested(key[1:], value)} if key else value
