"""Running the code that `closure.python` names, and saying where in it an exception arose."""

import ast
import hashlib
import importlib
import pkgutil
import sys
import traceback
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from copy import deepcopy
from functools import reduce
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType
from typing import Any

from pqglu.errors import InputError
from pqglu.terms.closures.python.interface import NEEDS, Closure, lack_of
from pqglu.terms.closures.python.keys import split_object

_PACKAGE, _PYTHON = Path(__file__).parents[3], Path(traceback.__file__).parent
_folders: set[Path] = set()  # of the files that have been run


class _ClosureFolder(str):
    """An entry that pqglu has put in `sys.path`."""


def load_closure(text: str, arguments: Mapping[str, Any], key: str) -> Closure:
    """A new closure from `file.py:Name` or `package.module:Name`. `key` starts a refusal."""
    home, name = split_object(text)
    module = _run_file(home, key) if isinstance(home, Path) else _import(home, key)
    try:
        found: Any = reduce(getattr, name.split("."), module)
    except AttributeError:
        own = [n for n, value in vars(module).items() if hasattr(value, "add_tendency")]
        cure = f"It has {', '.join(own)}." if own else f"Define a class there, with {NEEDS}."
        raise InputError(f"{key}: {home} has no {name}. {cure}") from None
    if isinstance(found, type) or (callable(found) and not hasattr(found, "add_tendency")):
        with _refusing(key, f"making {name} with closure.python.arguments"):
            found = found(**deepcopy(dict(arguments)))
    elif arguments:
        raise InputError(f"{key}: {name} is not a class, so remove closure.python.arguments.")
    with _refusing(key, f"reading the terms of {name}"):
        lack = lack_of(found)
    if lack:
        raise InputError(f"{key}: {name} is not a closure. {lack}")
    return found


def refuse_if_absent(text: str, key: str) -> None:
    """What can be told without running the code, which may need MPI or a compute node."""
    home, name = split_object(text)
    if not isinstance(home, Path):
        top = home.partition(".")[0]
        if top not in sys.modules and find_spec(top) is None:
            raise _no_module(top, key)
        return
    with _refusing(key, f"reading {home}"):
        nodes = list(ast.walk(ast.parse(home.read_bytes(), home)))
    words = {getattr(node, field, None) for node in nodes for field in ("name", "asname", "id")}
    if not words & {name.partition(".")[0], "*", "globals", "__getattr__"}:
        raise InputError(f"{key}: {home} has no {name}. Define a class there, with {NEEDS}.")


def _run_file(path: Path, key: str) -> ModuleType:
    """Once for each content, so that an edit counts, and members share what the file computes."""
    try:
        source = path.read_bytes()
    except OSError as error:
        raise InputError(
            f"{key}: {path} cannot be read: {error.strerror}. Check the path."
        ) from None
    name = f"pqglu_closure_{hashlib.sha256(bytes(path) + source).hexdigest()[:16]}"
    _import_from(path.parent)
    if name not in sys.modules:
        module = sys.modules[name] = ModuleType(name)  # dataclasses and pickle look for it there
        module.__file__ = str(path)
        try:
            with _refusing(key, f"running {path}"):
                exec(compile(source, path, "exec"), vars(module))
        except InputError:
            del sys.modules[name]
            raise
    return sys.modules[name]


def _import_from(folder: Path) -> None:
    """Let a closure import the modules beside it, unless Python has others of their names.

    A study's variants may each have a folder with a `helper.py`. Only the latest folder counts.
    """
    others = _folders - {folder}
    _folders.add(folder)
    sys.path[:] = [entry for entry in sys.path if not isinstance(entry, _ClosureFolder)]
    sys.path.append(_ClosureFolder(folder))
    for own in pkgutil.iter_modules([str(folder)]) if others else ():
        file = Path(getattr(sys.modules.get(own.name), "__file__", None) or "")
        home = file.parent.parent if file.name == "__init__.py" else file.parent
        if home in others and not any(home == Path(entry).resolve() for entry in sys.path):
            for name in [name for name in sys.modules if name.partition(".")[0] == own.name]:
                del sys.modules[name]


def _import(name: str, key: str) -> ModuleType:
    with _refusing(key, f"importing {name}"):
        try:
            return importlib.import_module(name)
        except ModuleNotFoundError as error:
            if not f"{name}.".startswith(f"{error.name}."):
                raise
    raise _no_module(name, key)


def _no_module(name: str, key: str) -> InputError:
    cure = "Install it, or name a file, as in mine.py:Name."
    return InputError(f"{key}: there is no module {name}. {cure}")


@contextmanager
def _refusing(key: str, doing: str) -> Iterator[None]:
    try:
        yield
    except (Exception, SystemExit) as error:
        raise InputError(f"{key}: {doing} failed. {account_of(error)}") from None


def account_of(error: BaseException) -> str:
    """The exception, and the user's deepest line that led to it."""
    calls = [call for call in traceback.extract_tb(error.__traceback__) if _is_users(call.filename)]
    own = [call for call in calls if call.filename == calls[0].filename]
    place = f"At {own[-1].filename}:{own[-1].lineno}, in {own[-1].name}: " if own else ""
    return f"{place}{type(error).__name__}: {str(error).rstrip('.')}."


def _is_users(file: str) -> bool:
    """As opposed to ours, and Python's own."""
    path = Path(file)
    is_pythons = path.is_relative_to(_PYTHON) and "site-packages" not in path.parts
    return not (file.startswith("<") or is_pythons or path.is_relative_to(_PACKAGE))
