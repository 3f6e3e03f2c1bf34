"""The schema's complaints, in words that a scenario's author can act on."""

import re
from collections.abc import Mapping
from typing import Any, TypeAlias

from migrasim.exceptions import Fault, listed, nearest, suggest
from migrasim.scenario.editing.keys import homes_of, keys_allowed
from migrasim.scenario.text.document import Document, Key, dotted
from migrasim.scenario.text.kinds import FORM

Complaint: TypeAlias = Mapping[str, Any]
"""One of the errors of a pydantic `ValidationError`."""

_BLOCK = "keys with values, each on an indented line of its own"
_EXPECTED = {
    "float_parsing": "a plain number, such as 1500, 0.02 or 1e-4",
    "float_type": "a number",
    "int_parsing": "a whole number",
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
    "dict_type": _BLOCK,
    "model_type": _BLOCK,
    "greater_than_equal": "{ge:,.10g} or more",
    "greater_than": "more than {gt:,.10g}",
    "less_than_equal": "at most {le:,.10g}",
    "less_than": "less than {lt:,}",
    "too_short": "a list that is not empty",
    "too_long": "a list of at most {max_length:,} items",
}


def key_of(complaint: Complaint, data: Any) -> Key:
    """The key as it is written, which is shorter where a value is given in its short form."""
    key: Key = ()
    for part in complaint["loc"]:
        is_item = isinstance(data, list) and isinstance(part, int)
        if is_item or (isinstance(data, dict) and part in data):
            key, data = (*key, part), data[part]
        elif complaint["type"] == "missing" and not str(part).startswith(FORM):
            key, data = (*key, part), None
    return key


def meant(key: Key, cutoff: float = 0.6) -> str | None:
    return nearest(str(key[-1]), keys_allowed(key[:-1]), cutoff)


def options_of(complaint: Complaint) -> list[str]:
    return re.findall(r"'([^']*)'", complaint["ctx"]["expected"])


def unknown_key(document: Document, key: Key) -> Fault:
    name, inside = str(key[-1]), f" in '{dotted(key[:-1])}'" if key[:-1] else ""
    if len(key) == 1 and (homes := homes_of(name)):
        mend = f"Indent it under the key that it belongs to: {listed(homes)}."
    elif len(key) > 1 and name in keys_allowed(()):
        mend = "It belongs at the top: remove its indentation."
    else:
        match = meant(key)
        choice = f"Choose from: {listed(dict.fromkeys(keys_allowed(key[:-1])), 30)}."
        mend = f"Did you mean '{match}'?" if match else choice
    return document.fault(key, f"There is no key {_shown(name)}{inside}.", mend)


def as_fault(document: Document, complaint: Complaint) -> Fault:
    key, kind, given = key_of(complaint, document.data), complaint["type"], complaint["input"]
    name, context = dotted(key), complaint.get("ctx", {})
    if kind == "extra_forbidden":
        return unknown_key(document, key)
    if kind == "missing":
        return document.fault(key[:-1], f"'{name}' is missing.", "Add it.")
    if kind == "value_error":
        return document.fault(key, f"In '{name}': {context['error']}")
    if kind == "literal_error":
        mend = suggest(str(given), options_of(complaint))
        return document.fault(key, f"'{name}' cannot be {_shown(given)}.", mend)
    expected = _EXPECTED.get(kind)
    mend = f"It must be {expected.format(**context)}." if expected else f"{complaint['msg']}."
    return document.fault(key, f"'{name}' is {_shown(given)}.", _hint(key, given, expected) or mend)


def _hint(key: Key, given: Any, expected: str | None) -> str:
    if expected == _BLOCK and isinstance(given, str) and re.match(r"\w+ ?[:=]", given):
        return "Write `key: value`, with a colon and a space after it."
    if expected == _BLOCK and (inside := keys_allowed(key)):
        return f"It must be {_BLOCK}: {listed(inside)}."
    if key[:1] == ("shocks",) and len(key) == 3 and isinstance(given, dict):
        return f"Shocks are a list: start each with a dash, as in `- name: {key[2]}`."
    if isinstance(given, str) and re.fullmatch(r".+\.[a-zA-Z]{3,7}", given) and len(key) > 2:
        return "It must be a number. To read a table, name it with the key `file`."
    return ""


def _shown(given: Any) -> str:
    if isinstance(given, str) and given:
        return "'" + "".join(each if each.isprintable() else " " for each in given[:60]) + "'"
    if isinstance(given, list | dict) and given:
        return f"a list of {len(given):,}" if isinstance(given, list) else "a block of keys"
    if isinstance(given, int | float):
        return f"{given:,.10g}"
    return "a table" if hasattr(given, "columns") else "empty"
