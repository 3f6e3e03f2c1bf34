"""Which keys a scenario takes where, and keys that differ from those only in their spelling."""

import functools
import re
from collections.abc import Iterator
from typing import Any, get_args

from pydantic import BaseModel

from migrasim.exceptions import Faults
from migrasim.scenario.schema import Settings
from migrasim.scenario.text.document import Document, Key, value_at

_SELECTORS = ("nationality", "cohort", "place")


def plain(key: str) -> str:
    """Return a key as the schema spells it: `Per-Day` becomes `per_day`."""
    return re.sub(r"[\s-]+", "_", key.strip().casefold())


def keys_allowed(key: Key) -> list[str]:
    """Return the keys that the schema allows inside `key`."""
    blocks: tuple[type[BaseModel], ...] = (Settings,)
    for part in key:
        inner = [fields[part] for block in blocks if part in (fields := _fields(block))]
        if inner:
            blocks = tuple(dict.fromkeys(block for each in inner for block in each))
    own = [str(name) for block in blocks for name in _fields(block)]
    return [*own, *_SELECTORS] if len(key) == 2 and key[0] == "shocks" else own


def homes_of(name: str) -> list[str]:
    """Return the keys at the top under which `name` can stand."""
    return [top for top in keys_allowed(()) if name in keys_allowed((top,))]


@functools.cache
def _fields(block: type[BaseModel]) -> dict[str | int, tuple[type[BaseModel], ...]]:
    fields = block.model_fields.items()
    return {field.alias or name: tuple(_blocks_in(field.annotation)) for name, field in fields}


def _blocks_in(annotation: Any) -> Iterator[type[BaseModel]]:
    arguments = get_args(annotation)
    if not arguments and isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in arguments:
        yield from _blocks_in(argument)


def respell_keys(document: Document, faults: Faults, key: Key = ()) -> None:
    """Spell keys as the schema does, in place."""
    value = value_at(document.data, key)
    if isinstance(value, dict):
        allowed = keys_allowed(key)
        for name in [name for name in value if name != plain(name) and plain(name) in allowed]:
            if plain(name) in value:
                problem = f"'{name}' is given twice, also as '{plain(name)}'."
                faults.add(document.fault((*key, name), problem, "Keep one of them."))
            rename_key(document, (*key, name), plain(name))
    if isinstance(value, dict | list):
        for part in list(value) if isinstance(value, dict) else range(len(value)):
            respell_keys(document, faults, (*key, part))


def rename_key(document: Document, key: Key, name: str) -> None:
    """Give a key another name, in place. If that is taken, the value under `key` is dropped."""
    parent = value_at(document.data, key[:-1])
    value = parent.pop(key[-1])
    if name not in parent:
        parent[name] = value
        document.move_lines(key, (*key[:-1], name), value)
