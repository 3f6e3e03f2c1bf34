"""Checking a document against the schema, in words that its author can act on."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from migrasim.errors import Fault, Faults, nearest, suggest
from migrasim.scenario.document import Document, Key, as_text, dotted, value_at
from migrasim.scenario.kinds import FORM
from migrasim.scenario.schema import Settings

# Without one of these, later checks would find faults that are not there.
_FOUNDATIONS = {"start", "days", "end", "places", "stock", "attributes", "new_nationalities"}

_EXPECTED = {
    "float_parsing": "a number, written with a decimal point and no thousands marks",
    "float_type": "a number",
    "int_parsing": "a whole number, with no thousands marks",
    "int_parsing_size": "a smaller number",
    "int_from_float": "a whole number",
    "int_type": "a whole number",
    "finite_number": "a finite number",
    "bool_parsing": "true or false",
    "bool_type": "true or false",
    "string_type": "text",
    "string_too_short": "some text",
    "list_type": "a list, such as [a, b]",
    "tuple_type": "a list, such as [a, b]",
    "dict_type": "keys with values, such as {key: value}",
    "model_type": "keys with values, such as {key: value}",
    "greater_than_equal": "{ge:,.10g} or more",
    "greater_than": "more than {gt:,.10g}",
    "less_than_equal": "at most {le:,.10g}",
    "less_than": "less than {lt:,}",
    "too_short": "a list that is not empty",
    "too_long": "a list of at most {max_length:,} items",
}


def validated(document: Document, faults: Faults) -> tuple[Settings | None, Document]:
    """The settings, as far as they are sound, and the document without its unsound parts.

    Setting those parts aside lets the tables and labels be checked in the same pass.
    """
    data = _without_empty_keys(document.data)
    for _ in range(4):
        try:
            return Settings.model_validate(data), replace(document, data=data)
        except ValidationError as invalid:
            errors = invalid.errors()
        data = as_text(data)
        misspelt = {_meant(error) for error in errors if error["type"] == "extra_forbidden"}
        errors = [e for e in errors if e["type"] != "missing" or _key(e) not in misspelt]
        faults.add(*(_fault(document, error) for error in errors))
        if not _set_aside(data, errors):
            break
    return None, document


def _without_empty_keys(value: Any, depth: int = 0) -> Any:
    """`exits:` with nothing after it is as if left out. Deeper down it is a slip."""
    if not isinstance(value, dict) or depth > 1:
        return value
    return {k: _without_empty_keys(v, depth + 1) for k, v in value.items() if v is not None}


def _key(error: Mapping[str, Any]) -> Key:
    return tuple(part for part in error["loc"] if not str(part).startswith((FORM, "[key]")))


def _fault(document: Document, error: Mapping[str, Any]) -> Fault:
    key, kind, given = _key(error), error["type"], error["input"]
    name, context = dotted(key), error.get("ctx", {})
    if kind == "extra_forbidden":
        inside = f" in '{dotted(key[:-1])}'" if key[:-1] else ""
        mend = suggest(str(key[-1]), _keys_allowed(key[:-1]))
        return document.fault(key, f"There is no key '{key[-1]}'{inside}.", mend)
    if kind == "missing":
        return document.fault(key[:-1], f"'{name}' is missing.", "Add it.")
    if kind == "value_error":
        return document.fault(key, f"In '{name}': {context['error']}")
    shown = f"'{given[:60]}'" if isinstance(given, str) else "empty" if not given else "not right"
    if kind == "literal_error":
        options = re.findall(r"'([^']*)'", context["expected"])
        return document.fault(key, f"'{name}' cannot be {shown}.", suggest(str(given), options))
    expected = _EXPECTED.get(kind)
    mend = f"It must be {expected.format(**context)}." if expected else f"{error['msg']}."
    return document.fault(key, f"'{name}' is {shown}.", mend)


def _meant(error: Mapping[str, Any]) -> Key:
    key = _key(error)
    return (*key[:-1], nearest(str(key[-1]), _keys_allowed(key[:-1])) or "")


def _set_aside(data: dict[str, Any], errors: list[Any]) -> bool:
    """Respell misspelt keys and drop faulty blocks. False if too little would be left."""
    broken = set()
    for error in errors:
        key = _key(error)
        if error["type"] == "extra_forbidden":
            parent, meant = value_at(data, key[:-1]), _meant(error)[-1]
            value = parent.pop(key[-1], None)
            if meant:
                parent.setdefault(meant, value)
        else:
            broken.add(key[0])
    for name in broken:
        data.pop(str(name), None)
    if "arrivals" in broken or "exits" in broken or "moves" in broken:
        data.pop("shocks", None)
    if broken & {"start", "days", "end"}:
        data.update(start="2000-01-01", days="1", end=None, shocks=[])
    return not broken & (_FOUNDATIONS - {"start", "days", "end"})


def _keys_allowed(key: Key) -> list[str]:
    blocks: list[type[BaseModel]] = [Settings]
    for part in key:
        fields = [block.model_fields[str(part)] for block in blocks if part in block.model_fields]
        if fields:
            blocks = [block for field in fields for block in _blocks_in(field.annotation)]
    return [name for block in blocks for name in block.model_fields]


def _blocks_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if not get_args(annotation) and isinstance(annotation, type):
        if issubclass(annotation, BaseModel):
            yield annotation
    for argument in get_args(annotation):
        yield from _blocks_in(argument)
