"""Changes to a scenario by dotted key, such as `aralternatives.pull_rate`."""

import re
from collections.abc import Mapping
from functools import partial
from typing import Any

from migrasim.exceptions import Fault, Faults, InputError, nearest, suggest
from migrasim.limits import MOST_YAML_DEPTH
from migrasim.scenario.editing.keys import keys_allowed, plain
from migrasim.scenario.schema import LISTS
from migrasim.scenario.text.document import Document, Key, as_text, change_name, dotted
from migrasim.scenario.text.kinds import names_a_file
from migrasim.tables import TableSource

_EXAMPLE = "aralternatives.pull_rate=4e-4"
# Setting one of a set replaces the others, which could not stand beside it.
_ALTERNATIVES = (
    {"days", "end"},
    {"per_day", "pull_rate", "push_rate", "half_life_years", "rate", "probability", "per_year"},
    {"multiply", "add"},
)


def with_changes(document: Document, changes: Mapping[str, Any]) -> Document:
    """Return a copy of the document with the changes made. A value of None removes its key."""
    document, faults = document.copy(), Faults()
    for path, value in changes.items():
        with faults.gathered():
            change = _remove if value is None else partial(_set, value=as_text(value))
            document.changed.add(change(document, str(path)))
    faults.raise_any()
    return document


def _parts(path: str) -> list[str]:
    """Split a dotted key. A dot before a space is part of a label, as in St. Lucia."""
    parts = re.split(r"\.(?! )", path)
    if not all(parts) or len(parts) > MOST_YAML_DEPTH:
        raise InputError(Fault("This is not a key.", change_name(path), mend=f"Write {_EXAMPLE}."))
    return parts


def _set(document: Document, path: str, value: Any) -> Key:
    """Set a dotted key, remove the keys that it stands in for, and return where it lies."""
    key: Key = ()
    parent: Any = document.data
    *way, last = parts = _parts(path)
    for part, following in zip(way, parts[1:], strict=True):
        step = _step(parent, part, key, path)
        key = (*key, step)
        inner = parent.get(step) if isinstance(parent, dict) else parent[step]
        parent[step] = parent = _long_form(document.reopen(key, inner), key, following)
    step = _step(parent, last, key, path)
    alternatives = next((names for names in _ALTERNATIVES if plain(last) in names), set())
    for name in list(parent) if isinstance(parent, dict) else ():
        if name != step and plain(name) in alternatives:
            del parent[name]
    parent[step] = value
    return (*key, step)


def _long_form(value: Any, key: Key, part: str) -> Any:
    """Return a value in the form that has `part` inside: `stock.csv` is `{file: stock.csv}`."""
    if value is None:
        return [] if len(key) == 1 and key[0] in LISTS else {}
    if isinstance(value, dict | list):
        return value
    if names_a_file(value):
        return {"file": value} if plain(part) in TableSource.model_fields else value
    return {"model": value} if key[-1] in ("placement", "destination") else value


def _remove(document: Document, path: str) -> Key:
    """Remove a dotted key, and return where it lay. A likely slip in its name is refused."""
    key: Key = ()
    value: Any = document.data
    for part in _parts(path):
        parent, step = value, _step(value, part, key, path)
        if isinstance(parent, dict) and parent.get(step) is None:
            if plain(part) not in keys_allowed(key) and (match := nearest(part, parent, 0.75)):
                problem = f"There is no '{part}' to remove."
                raise InputError(Fault(problem, change_name(path), mend=f"Did you mean '{match}'?"))
            return (*key, step)
        key = (*key, step)
        parent[step] = value = document.reopen(key, parent[step])
    del parent[step]
    return key


def _step(parent: Any, part: str, key: Key, path: str) -> Any:
    """Return the key or index that `part` names. A list's item goes by its number or name."""
    if isinstance(parent, dict):
        alike = (name for name in parent if plain(name) == plain(part))
        return part if part in parent else next(alike, part)
    if not isinstance(parent, list):
        problem = f"'{dotted(key)}' is a single value, with no '{part}' inside."
        raise InputError(Fault(problem, change_name(path), mend=f"Set all of '{dotted(key)}'."))
    steps = {str(index): index for index in range(len(parent))}
    for index, item in enumerate(parent):
        if isinstance(item, dict) and isinstance(item.get("name"), str):
            steps.setdefault(item["name"], index)
    if part not in steps:
        problem = f"'{dotted(key)}' has no item '{part}'."
        mend = suggest(part, steps) or f"Set the whole list, as in '{dotted(key)}=[{{...}}]'."
        raise InputError(Fault(problem, change_name(path), mend=mend))
    return steps[part]
