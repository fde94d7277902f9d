"""Settings to a Config, or to a list of all that is wrong with them."""

from difflib import get_close_matches
from typing import Any

from pydantic import TypeAdapter, ValidationError

from pqglu.config.consistency import inconsistencies
from pqglu.config.origins import Key, Settings, dotted, refusal
from pqglu.config.quantities import quoted
from pqglu.config.schema import Config, all_keys, section_of

_KEYS = dict(all_keys())


def validate(settings: Settings) -> Config:
    misspelt = _drop_unknown(settings, settings.tree, ())
    try:
        config = Config.model_validate(settings.tree)
    except ValidationError as failure:
        errors = failure.errors()
        for error in errors:
            if error["type"] != "missing" or error["loc"] not in misspelt:
                settings.complain(error["loc"], _explain(error))
        sections = _valid_sections(settings.tree, {error["loc"][0] for error in errors})
    else:
        sections = dict(config)
    # A group with a misspelt key has that key's default, which could break a rule for no reason.
    doubted = {key[0] for key in misspelt}
    for key, message in inconsistencies({n: s for n, s in sections.items() if n not in doubted}):
        settings.complain(tuple(key.split(".")), message)
    if settings.problems:
        raise refusal(settings.problems)
    config._provenance.origins = settings.origins
    return config


def _drop_unknown(settings: Settings, group: dict[str, Any], above: Key) -> set[Key]:
    """Report and remove the keys that the schema lacks. Returns those that were likely meant."""
    meant = set()
    for name, value in list(group.items()):
        key = (*above, name)
        if key not in _KEYS:
            del group[name]
            guess = _nearest(key)
            settings.complain(key, f"unknown key. {_advice(key, guess)}")
            meant |= {guess} if guess else set()
        elif isinstance(value, dict) and section_of(_KEYS[key]):
            group[name] = dict(value)  # an alias may share it with another key
            meant |= _drop_unknown(settings, group[name], key)
    return meant


def _nearest(key: Key) -> Key | None:
    """A like name in the same group, or else the same name in another group."""
    name = str(key[-1])[:60].lower().partition(":")[0]
    siblings = _names_in(key[:-1]) + (["extends"] if len(key) == 1 else [])
    elsewhere = [other for other in _KEYS if name in (other[-1], dotted(other))]
    close = get_close_matches(name, siblings, 1, cutoff=0.8 if elsewhere else 0.6)
    return (*key[:-1], close[0]) if close else elsewhere[0] if elsewhere else None


def _advice(key: Key, guess: Key | None) -> str:
    name = str(key[-1])
    if key == ("extends",):
        return "Only a file can extend another."
    if ":" in name:
        return "Put a space after the colon."
    if guess is None:
        return f"The keys here are {', '.join(_names_in(key[:-1]))}."
    if "." in name:
        return f"In a file, write {guess[-1]} indented under {dotted(guess[:-1])}."
    return f"Did you mean {dotted(guess)}?"


def _names_in(group: Key) -> list[str]:
    return [str(key[-1]) for key in _KEYS if key[:-1] == group]


def _explain(error: Any) -> str:
    key = error["loc"]
    if error["type"] == "value_error":
        return str(error["ctx"]["error"])
    if error["type"] == "missing" and key in _KEYS:
        names = _names_in(key)
        about = f"Its keys are {', '.join(names)}." if names else _KEYS[key].description
        return f"is missing. {about}"
    if error["type"] == "model_type":
        return (
            f"expected a group of keys ({', '.join(_names_in(key))}), not {quoted(error['input'])}"
        )
    return str(error["msg"])


def _valid_sections(tree: dict[str, Any], faulty: set[str | int]) -> dict[str, Any]:
    return {
        name: TypeAdapter(info.rebuild_annotation()).validate_python(tree[name])
        if name in tree
        else info.get_default(call_default_factory=True)
        for name, info in Config.model_fields.items()
        if name not in faulty
    }
