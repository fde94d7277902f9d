"""YAML to nested keys, with line numbers.

Every value stays text until the schema says what it is. YAML's own guesses would read `2e9` as a
word, `no` as false and `010` as 8.
"""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path
from typing import Any

import yaml

from pqglu.errors import InputError
from pqglu.keys.origins import Key, Origin, Problem, Settings, Text, refusal

MOST_BYTES = 1_000_000
MOST_DEPTH = 32
MOST_VALUES = 2000  # with aliases expanded
MOST_LETTERS = 4096  # in one key or value: the longest path that Linux takes
MOST_DIRECTIVES = 100  # libyaml compares each with all those before it

# PyYAML's own parser, for a build without libyaml, takes seconds over a megabyte.
LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)

NULLS = ("", "~", "null", "Null", "NULL")
# Typeset spaces, except inside a word, where one may be part of a file's name.
_ODD_SPACE = "[\u00a0\u2000-\u200a\u202f\u205f\u3000]"
_LAYOUT_SPACE = re.compile(rf"{_ODD_SPACE}(?:(?<!\w.)|(?!\w))")
_INVISIBLE = re.compile("[\u200b\ufeff]")
_UNDECODED = "\ufffd"
_TOO_DEEP = f"keys and lists may be nested at most {MOST_DEPTH} deep"


@dataclass
class Tally:
    """What has been read so far. A file and those that it extends share the limits."""

    size: int = 0  # bytes
    values: int = 0


def read_document(path: Path, tally: Tally) -> Settings:
    """The keys of one file. Raises OSError if it cannot be opened."""
    with path.open("rb") as file:
        data = file.read(MOST_BYTES + 1)
    tally.size += len(data)
    if data.startswith((b"\x89HDF", b"CDF\x01", b"CDF\x02", b"CDF\x05")):
        raise InputError(f"{path}: this is a netCDF file. Give a configuration in YAML.")
    if tally.size > MOST_BYTES:
        raise InputError(
            f"{path}: a configuration may be at most 1 MB, with the files that it extends. "
            "Is this the right file?"
        )
    # JSON's rule for telling UTF-8, -16 and -32 apart is also YAML's.
    text = data.decode(json.detect_encoding(data), errors="replace")
    settings = Settings(origins={(): Origin(str(path), 1)})
    tree = _Reader(text, settings, str(path), path.parent, tally, numbered=True).read(())
    if tree is None:
        raise InputError(f"{path}: the file is empty. `pqglu init DIR` writes examples.")
    if not isinstance(tree, dict):
        raise InputError(f"{path}:1: expected lines of `key: value`, such as `grid: {{dx: 40 km}}`")
    settings.tree = tree
    return settings


def read_value(text: str, key: Key, settings: Settings, source: str) -> Any:
    """The value of one key from the command line. Its origins and problems go to `settings`."""
    return _Reader(text, settings, source, Path(), Tally(), numbered=False).read(key)


class _Reader:
    """Builds values from the parser's events, so that it can stop at a limit."""

    def __init__(
        self, text: str, settings: Settings, source: str, folder: Path, tally: Tally, numbered: bool
    ) -> None:
        self.text = _LAYOUT_SPACE.sub(" ", _INVISIBLE.sub("", text))
        self.settings, self.source, self.folder, self.numbered = settings, source, folder, numbered
        self.events: Iterator[Any] = yaml.parse(self.text, LOADER)
        self.anchors: dict[str, tuple[Any, int]] = {}  # the value, and how many it holds
        self.tally = tally
        self.top: Key = ()

    def read(self, key: Key) -> Any:
        self.top = key
        self._check_text()
        values = []
        try:
            for event in self.events:
                if isinstance(event, yaml.DocumentStartEvent):
                    values.append(self._value(next(self.events), key))
                    if len(values) > 1 and values.pop() is not None:
                        raise self._fatal(event, "a second document starts here: remove the `---`")
                    self._spend(event, 1)
        except yaml.MarkedYAMLError as error:
            raise self._syntax(error) from None
        except (ValueError, OverflowError):  # PyYAML passes any \U escape to chr()
            message = "an escape in double quotes is not valid: use single quotes"
            raise refusal([Problem(Origin(self.source), key, message)]) from None
        return values[0] if values else None

    def _check_text(self) -> None:
        if odd := yaml.reader.Reader.NON_PRINTABLE.search(self.text):
            line = self.text.count("\n", 0, odd.start())
            message = f"this is not text: it holds the character {ord(odd[0]):#04x}"
            raise refusal([Problem(self._origin(line), self.top, message)])
        if self.text.count("%TAG") > MOST_DIRECTIVES:
            raise refusal([Problem(Origin(self.source), self.top, "tags (%TAG) are not read")])

    def _value(self, event: Any, key: Key) -> Any:
        if len(key) > MOST_DEPTH:
            raise self._fatal(event, _TOO_DEEP)
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                raise self._fatal(event, "an alias (*) has no anchor (&): quote it if it is text")
            value, count = self.anchors[str(event.anchor)]
            self._spend(event, count)
            if len(key) + _depth(value) > MOST_DEPTH:
                raise self._fatal(event, f"an alias is nested more than {MOST_DEPTH} deep")
            return value
        if event.tag and not re.fullmatch(r"tag:yaml.org,2002:(str|int|float|seq|map)", event.tag):
            raise self._fatal(event, "tags (!) are not read: quote it if it is text")
        before = self.tally.values
        self._spend(event, 1)
        if isinstance(event, yaml.MappingStartEvent):
            value = self._group(key)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = self._list(key)
        elif not event.style and event.value in NULLS:
            value = None
        else:
            value = Text.within(self.folder, self._word(event), is_bare=not event.style)
        if event.anchor:
            self.anchors[event.anchor] = value, self.tally.values - before
        return value

    def _word(self, event: Any) -> str:
        if _UNDECODED in event.value:
            raise self._fatal(event, "a character outside a comment is not UTF-8: save as UTF-8")
        if len(event.value) > MOST_LETTERS:
            raise self._fatal(
                event,
                f"a key or a value may have at most {MOST_LETTERS} characters. "
                "Is this the right file?",
            )
        return event.value

    def _group(self, key: Key) -> dict[str, Any]:
        group: dict[str, Any] = {}
        lines: dict[str, int] = {}
        last = None
        for event in self._until(yaml.MappingEndEvent):
            if not isinstance(event, yaml.ScalarEvent):
                raise self._fatal(event, "a key must be a plain word")
            name, line = self._word(event), _line(event)
            value = self._value(next(self.events), (*key, name))
            if value is None and last and self._splits_number(event):  # {dx: 2,5 km}
                group[last] = Text.within(self.folder, f"{group[last]},{name}")
                continue
            self.settings.origins[*key, name] = self._origin(line)
            if name in group:
                first = f", first on line {lines[name] + 1}" if self.numbered else ""
                self.settings.complain((*key, name), f"is given twice{first}. Keep one.")
            group[name], lines[name], last = value, line, name
        return group

    def _list(self, key: Key) -> list[Any]:
        items: list[Any] = []
        tight = []
        for event in self._until(yaml.SequenceEndEvent):
            self.settings.origins[*key, len(items)] = self._origin(_line(event))
            if items and isinstance(event, yaml.ScalarEvent) and self._splits_number(event):
                tight.append(len(items))
            items.append(self._value(event, (*key, len(items))))
        # [350,750,2900] is three numbers, but [2,5, 7,5] and [0,025] have decimal commas.
        if len(tight) < len(items) - 1 or any(re.match("0[0-9]", items[at]) for at in tight):
            for at in reversed(tight):
                items[at - 1 : at + 1] = [Text.within(self.folder, f"{items[at - 1]},{items[at]}")]
        return items

    def _until(self, end: type) -> Iterator[Any]:
        return takewhile(lambda event: not isinstance(event, end), self.events)

    def _splits_number(self, event: Any) -> bool:
        start = event.start_mark.index
        return bool(re.fullmatch("[0-9],[0-9]", self.text[max(start - 2, 0) : start + 1]))

    def _spend(self, event: Any, count: int) -> None:
        self.tally.values += count
        if self.tally.values > MOST_VALUES:
            raise self._fatal(event, f"more than {MOST_VALUES} values, counting each alias in full")

    def _origin(self, line: int) -> Origin:
        return Origin(self.source, line + 1 if self.numbered else 0)

    def _fatal(self, event: Any, message: str) -> InputError:
        return refusal([Problem(self._origin(_line(event)), self.top, message)])

    def _syntax(self, error: yaml.MarkedYAMLError) -> InputError:
        mark = error.problem_mark or error.context_mark
        line, index = (mark.line, mark.index) if mark else (0, 0)
        before = self.text[self.text.rfind("\n", 0, index) + 1 : index + 1]
        if before.endswith("\t") or re.match(" *\t", before):
            message = "YAML does not allow a tab here: replace tabs with spaces"
        elif self.text[index : index + 1] == _UNDECODED:
            message = "a character outside a comment is not UTF-8: save as UTF-8"
        elif self.text.startswith("```", index):
            message = "this is a fence from Markdown: remove the lines that start with ```"
        elif re.search(r"\] *[A-Za-z]$", before):
            message = "a unit cannot follow a list: give it with each value, as in [1 km, 3 km]"
        elif slip := _equals_sign(self.text, line, error):
            line, message = slip - 1, "write `key: value`, with a colon for the ="
        elif "nesting depth" in str(error.problem):  # libyaml looks ahead, to its own limit
            message = _TOO_DEEP
        else:
            opened = error.context_mark
            since = f" from line {opened.line + 1}" if opened and opened.line != line else ""
            context = f" ({error.context}{since})" if error.context else ""
            message = (
                f"not valid YAML: {error.problem}{context}. "
                "Check the indentation, brackets and quotes, and the space after each colon."
            )
        return refusal([Problem(self._origin(line), self.top, message)])


def _equals_sign(text: str, line: int, error: yaml.MarkedYAMLError) -> int:
    """The number of a line `key = value` that led to the error, or 0. YAML notices it late."""
    first = (
        error.context_mark.line
        if "simple key" in str(error.context) and error.context_mark
        else line - 1
    )
    for at, words in enumerate(text.splitlines()[: line + 1]):
        if at >= first and re.match(r" *[\w.]+ *=", words):
            return at + 1
    return 0


def _line(event: Any) -> int:
    return event.start_mark.line


def _depth(value: Any) -> int:
    if not isinstance(value, dict | list):
        return 0
    return 1 + max(map(_depth, value.values() if isinstance(value, dict) else value), default=0)
