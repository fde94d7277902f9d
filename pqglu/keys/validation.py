"""Settings to the values of a schema, or to a list of all that is wrong with them."""

from difflib import get_close_matches
from typing import Any, TypeVar

from pydantic import TypeAdapter, ValidationError
from pydantic.fields import FieldInfo

from pqglu.keys.origins import Key, Settings, dotted
from pqglu.keys.quantities import quoted
from pqglu.keys.sections import Section, all_keys, section_of

S = TypeVar("S", bound=Section)
Keys = dict[Key, FieldInfo]


def read_keys(settings: Settings, schema: type[S]) -> tuple[S | None, set[Key], set[Key]]:
    """The values if all can be read, the keys that cannot, and those that seem to be misspelt.

    All that is wrong is added to the settings' problems.
    """
    keys = dict(all_keys(schema))
    misspelt = _drop_unknown(keys, settings, settings.tree, ())
    try:
        return schema.model_validate(settings.tree), set(), misspelt
    except ValidationError as failure:
        errors = failure.errors()
        for error in errors:
            if error["type"] != "missing" or error["loc"] not in misspelt:
                settings.complain(error["loc"], _explain(keys, error))
        return None, {error["loc"] for error in errors}, misspelt


def _drop_unknown(keys: Keys, settings: Settings, group: dict[str, Any], above: Key) -> set[Key]:
    """Report and remove the keys that the schema lacks. Returns those that were likely meant."""
    meant = set()
    for name, value in list(group.items()):
        key = (*above, name)
        if key not in keys:
            del group[name]
            guess = _nearest(keys, key)
            settings.complain(key, f"unknown key. {_advice(keys, key, guess)}")
            meant |= {guess} if guess else set()
        elif isinstance(value, dict) and section_of(keys[key]):
            group[name] = dict(value)  # an alias may share it with another key
            meant |= _drop_unknown(keys, settings, group[name], key)
    return meant


def _nearest(keys: Keys, key: Key) -> Key | None:
    """A like name in the same group, or else the same name in another group."""
    name = str(key[-1])[:60].lower().partition(":")[0]
    siblings = _names_in(keys, key[:-1]) + (["extends"] if len(key) == 1 else [])
    elsewhere = [other for other in keys if name in (other[-1], dotted(other))]
    close = get_close_matches(name, siblings, 1, cutoff=0.8 if elsewhere else 0.6)
    return (*key[:-1], close[0]) if close else elsewhere[0] if elsewhere else None


def _advice(keys: Keys, key: Key, guess: Key | None) -> str:
    name = str(key[-1])
    if key == ("extends",):
        return "Only a file can extend another."
    if ":" in name:
        return "Put a space after the colon."
    if guess is None:
        return f"The keys here are {', '.join(_names_in(keys, key[:-1]))}."
    if "." in name:
        return f"In a file, write {guess[-1]} indented under {dotted(guess[:-1])}."
    return f"Did you mean {dotted(guess)}?"


def _names_in(keys: Keys, group: Key) -> list[str]:
    return [str(key[-1]) for key in keys if key[:-1] == group]


def _explain(keys: Keys, error: Any) -> str:
    key = error["loc"]
    if error["type"] == "value_error":
        return str(error["ctx"]["error"])
    if error["type"] == "missing" and key in keys:
        names = _names_in(keys, key)
        about = f"Its keys are {', '.join(names)}." if names else keys[key].description
        return f"is missing. {about}"
    if error["type"] == "model_type":
        listed = ", ".join(_names_in(keys, key))
        return f"expected a group of keys ({listed}), not {quoted(error['input'])}"
    return str(error["msg"])


def valid_groups(schema: type[Section], tree: dict[str, Any], faulty: set[Key]) -> dict[str, Any]:
    """Those that hold none of the `faulty` keys."""
    return {
        name: TypeAdapter(info.rebuild_annotation()).validate_python(tree[name])
        if name in tree
        else info.get_default(call_default_factory=True)
        for name, info in schema.model_fields.items()
        if not any(key[0] == name for key in faulty)
    }
