"""Where each key of a configuration was set, for messages and for relative paths."""

import re
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from pqglu.errors import InputError

Key = tuple[str | int, ...]  # from the top of a configuration; a number is a place in a list

_MOST_SHOWN = 40  # problems


class Origin(NamedTuple):
    source: str = ""  # a file's name or "--set"; empty for values given in Python
    line: int = 0

    def __str__(self) -> str:
        return f"{self.source}:{self.line}" if self.line else self.source


STORED = Origin("the configuration in a data file")


class Text(str):
    """A value as it was typed, with the folder that it is relative to if it is a path."""

    folder: Path
    is_bare = False  # it was in YAML, with no quotes, so it may stand for a number

    @classmethod
    def within(cls, folder: Path, text: str, is_bare: bool = False) -> "Text":
        result = cls(text)
        result.folder, result.is_bare = folder, is_bare
        return result


def bare_value(word: str) -> str | int | float | bool:
    """What a word with no quotes stands for, where no schema says."""
    if re.fullmatch(r"[+-]?[0-9]+", word):
        return int(word)
    if re.fullmatch(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([ed][+-]?[0-9]+)?", word.lower()):
        return float(word.lower().replace("d", "e"))
    return {"true": True, "false": False}.get(word.lower(), word)


class Problem(NamedTuple):
    origin: Origin
    key: Key
    message: str

    def __str__(self) -> str:
        return ": ".join(filter(None, [locate(self.origin, self.key), self.message]))


@dataclass
class Settings:
    """Nested keys that are not yet validated, and what is known to be wrong with them."""

    tree: dict[str, Any] = field(default_factory=dict)
    origins: dict[Key, Origin] = field(default_factory=dict)
    problems: list[Problem] = field(default_factory=list)

    def origin(self, key: Key) -> Origin:
        """Of the key, or else of the nearest group around it."""
        while key and key not in self.origins:
            key = key[:-1]
        return self.origins.get(key, Origin())

    def complain(self, key: Key, message: str) -> None:
        self.problems.append(Problem(self.origin(key), key, message))

    def override(self, other: "Settings") -> None:
        """Lay `other` over these settings. Groups merge key by key; all else is replaced."""
        self.tree = _merged(self.tree, other.tree)
        replaced = set(_leaves(other.tree))  # their old items must not be blamed for the new
        self.origins = {
            key: origin
            for key, origin in self.origins.items()
            if not any(key[:depth] in replaced for depth in range(len(key)))
        }
        # A missing key is looked for in the file that opened its group, not in an option.
        self.origins |= {
            key: origin
            for key, origin in other.origins.items()
            if origin.line or key not in self.origins or not isinstance(other.at(key), dict)
        }
        self.problems += other.problems

    def remove(self, group: Key, names: Collection[str]) -> None:
        """Some keys of a group. Other settings may share the tree, so the way there is copied."""

        def pruned(tree: Any, path: Key) -> Any:
            if not isinstance(tree, dict):
                return tree
            if not path:
                return {name: value for name, value in tree.items() if name not in names}
            return tree | {name: pruned(tree[name], path[1:]) for name in path[:1] if name in tree}

        self.tree = pruned(self.tree, group)

    def at(self, key: Key) -> Any:
        """The value of a key in nested groups, or None."""
        value: Any = self.tree
        for name in key:
            value = value.get(name) if isinstance(value, dict) else None
        return value


def dotted(key: Key) -> str:
    """Such as `layers.thickness[0]`."""
    text = "".join(f"[{part}]" if isinstance(part, int) else f".{part[:60]}" for part in key)
    return (text if text.isprintable() else ascii(text)[1:-1]).removeprefix(".")


def locate(origin: Origin, key: Key) -> str:
    """Such as `run/a.yaml:12: closure.basis`, or `--set closure.basis`."""
    return (" " if origin.source == "--set" else ": ").join(
        filter(None, [str(origin), dotted(key)])
    )


def refusal(problems: Iterable[Problem]) -> InputError:
    """One error that lists every problem, in the order of the lines."""
    lines = [str(each) for each in sorted(dict.fromkeys(problems), key=lambda each: each.origin)]
    if len(lines) == 1:
        return InputError(lines[0])
    rest = [f"and {len(lines) - _MOST_SHOWN} more"] if len(lines) > _MOST_SHOWN else []
    heading = f"the configuration has {len(lines)} problems:"
    return InputError("\n  ".join([heading, *lines[:_MOST_SHOWN], *rest]))


def _leaves(tree: Any, key: Key = ()) -> Iterator[Key]:
    if isinstance(tree, dict):
        for name, value in tree.items():
            yield from _leaves(value, (*key, name))
    else:
        yield key


def _merged(under: Any, over: Any) -> Any:
    if isinstance(under, dict) and isinstance(over, dict):
        return under | {name: _merged(under.get(name), value) for name, value in over.items()}
    return over
