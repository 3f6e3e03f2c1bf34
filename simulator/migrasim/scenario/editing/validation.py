"""Checking a document against the schema, with errors in words that an author can act on.

One pass finds as many faults as it can.
"""

import re
from collections.abc import Mapping
from dataclasses import replace
from itertools import product
from typing import Any, TypeAlias

from pydantic import ValidationError

from migrasim.exceptions import Fault, Faults, listed, nearest, suggest
from migrasim.model.processes import FLOWS
from migrasim.scenario.blocks.processes import YEARLY_KEYS
from migrasim.scenario.editing.keys import homes_of, keys_allowed, plain, rename_key, respell_keys
from migrasim.scenario.inputs import Inputs
from migrasim.scenario.people.amounts import RATE_KEYS, read_amounts
from migrasim.scenario.schema import Settings
from migrasim.scenario.text.document import Document, Key, dotted, value_at
from migrasim.scenario.text.kinds import FORM
from migrasim.tables.values.numbers import number_readings

# Without one of these, checks of labels would find faults that are not there.
_FOUNDATIONS = {
    "places",
    "stock",
    "attributes",
    "new_nationalities",
    "transitions",
    "returns",
    "joining",
}
_MOST_PASSES, _MOST_ERRORS = 12, 200
SchemaError: TypeAlias = Mapping[str, Any]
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


def validated(document: Document, faults: Faults) -> tuple[Settings | None, Document]:
    """Return the settings as far as they are sound, and the document without its faulty parts.

    Setting those parts aside lets the tables and labels be checked in the same pass.
    """
    document = document.copy()
    respell_keys(document, faults)
    _drop_empty_keys(document.data, ())
    _lift_age_at(document)
    context = {"further_flows": _further_flows(document, faults)}
    broken: set[str | int] = set()
    for _ in range(_MOST_PASSES):
        try:
            settings = Settings.model_validate(document.data, context=context)
        except ValidationError as invalid:
            errors = invalid.errors()
        else:
            if not broken & _FOUNDATIONS:
                return settings, document
            read_amounts(Inputs(settings, document), faults)
            break
        if _respell_values(document, errors):
            continue
        if len(errors) > _MOST_ERRORS:
            faults.add(*(as_fault(document, each) for each in errors[:_MOST_ERRORS]))
            break
        if not _respell_slips(document, errors, faults):
            faults.add(*(_fault(document, each) for each in errors))
            keys = [key_of(each, document.data) for each in errors]
            broken |= {key[0] for key in keys if key}
            _set_aside(document.data, keys)
    return None, document


def _further_flows(document: Document, faults: Faults) -> list[str]:
    """Return the names of the returns, transitions and relatives. Add a fault for a repeat."""
    names = ["returns"] * ("returns" in document.data)
    for key in ("transitions", "joining"):
        entries = document.data.get(key)
        for at, entry in enumerate(entries if isinstance(entries, list) else ()):
            name = entry.get("name", key) if isinstance(entry, dict) else None
            if name in names and name not in ("returns", "transitions"):
                problem, mend = f"Two processes are named '{name}'.", "Give each its own `name`."
                faults.add(document.fault((key, at), problem, mend))
            names += [name.strip()] if isinstance(name, str) else []
    return names


def _drop_empty_keys(block: dict[str, Any], key: Key) -> None:
    """Remove keys with no value, such as a bare `exits:`. Deeper down they stay, as faults."""
    for name, value in list(block.items()):
        if value is None and name in keys_allowed(key):
            del block[name]
        elif isinstance(value, dict) and not key:
            _drop_empty_keys(value, (name,))


def _lift_age_at(document: Document) -> None:
    """Move `age_at` from a table's mapping, where it may also be written, to its process."""
    for flow, key in product(FLOWS, YEARLY_KEYS):
        block = document.data.get(flow)
        mapping = block.get(key) if isinstance(block, dict) else None
        if isinstance(block, dict) and isinstance(mapping, dict) and "age_at" in mapping:
            block["age_at"] = mapping.pop("age_at")
            document.move_lines((flow, key, "age_at"), (flow, "age_at"), block["age_at"])


def _respell_values(document: Document, errors: list[Any]) -> bool:
    """Take `Live` for `live` and `1 500` for 1500. True if there were any."""
    found = False
    for error in errors:
        key, given = key_of(error, document.data), error["input"]
        if not isinstance(given, str) or len(spellings := _spellings(error)) != 1:
            continue
        if error["loc"][-1] == "[key]":
            if spellings[0] not in value_at(document.data, key[:-1]):
                rename_key(document, key, spellings[0])
                return True
        elif value_at(document.data, key) is given or value_at(document.data, key) == given:
            value_at(document.data, key[:-1])[key[-1]], found = spellings[0], True
    return found


def _spellings(error: SchemaError) -> list[str]:
    """Return the values that a text which the schema refuses can stand for."""
    kind, given = error["type"], str(error["input"])
    if kind == "literal_error":
        word = re.sub(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*day$", r"\1", plain(given))
        return [word] if word in options_of(error) else []
    if kind in ("float_parsing", "int_parsing"):
        return [text for text in number_readings(given) if text != given]
    return []


def _fault(document: Document, error: SchemaError) -> Fault:
    fault = as_fault(document, error)
    if len(readings := _spellings(error)) == 2:
        name = dotted(key_of(error, document.data))
        problem = f"'{error['input']}' in '{name}' is ambiguous."
        return replace(fault, problem=problem, mend=f"Write {' or '.join(readings)}.")
    return fault


def _respell_slips(document: Document, errors: list[Any], faults: Faults) -> bool:
    """Report unknown keys, and go on with those that were meant. True if there were any."""
    slips: list[Key] = []
    for error in errors:
        key = key_of(error, document.data)
        if error["type"] == "extra_forbidden":
            slips.append(key)
        elif len(key) == 2 and key[0] == "shocks" and isinstance(error["input"], dict):
            # A shock takes any key as a selector, so a slip shows only by what is missing.
            strangers = [name for name in error["input"] if name not in keys_allowed(key)]
            slips += [(*key, name) for name in strangers if _is_a_slip((*key, name))]
    for key in sorted(dict.fromkeys(slips), key=len, reverse=True):
        faults.add(unknown_key(document, key))
        if (name := meant(key)) and name != key[-1]:
            rename_key(document, key, name)
        else:
            del value_at(document.data, key[:-1])[key[-1]]
    return bool(slips)


def _is_a_slip(key: Key) -> bool:
    return meant(key, 0.75) in ("multiply", "add", "series", "half_life_days", "placement")


def _set_aside(data: dict[str, Any], keys: list[Key]) -> None:
    """Drop each faulty part, or put one in its place that cannot cause another fault."""
    for top, *inner in filter(None, keys):
        block = data.get(str(top))
        if top in ("start", "days", "end"):
            data.update(start="2000-01-01", days="1", end=None)
        elif top == "shocks" and inner and isinstance(block, list):
            block[int(inner[0])] = {"add": "0"}
        elif top in ("arrivals", "exits", "moves"):
            _set_flow_aside(data, str(top), str(inner[0]) if inner else "")
        else:
            data.pop(str(top), None)


def _set_flow_aside(data: dict[str, Any], flow: str, name: str) -> None:
    block = data[flow] if isinstance(data[flow], dict) else {}
    rates = (*RATE_KEYS, *YEARLY_KEYS)
    if name and name not in (*rates, "profile"):
        block.pop(name, None)
        return
    if flow == "arrivals" and isinstance(block.get(name), dict | list):
        data.pop("shocks", None)  # they may name nationalities that only the faulty rates bring
    rest = {"profile": [{"share": "1", "rate": "0"}]} if flow == "moves" else {"per_day": "0"}
    data[flow] = {key: value for key, value in block.items() if key not in rates} | rest


def key_of(error: SchemaError, data: Any) -> Key:
    """Return the key that an error is about, as it is written, also in a short form."""
    key: Key = ()
    for part in error["loc"]:
        is_item = isinstance(data, list) and isinstance(part, int)
        if is_item or (isinstance(data, dict) and part in data):
            key, data = (*key, part), data[part]
        elif error["type"] == "missing" and not str(part).startswith(FORM):
            key, data = (*key, part), None
    return key


def meant(key: Key, cutoff: float = 0.6) -> str | None:
    """Return the allowed key that is most like a misspelt one, if any is near."""
    return nearest(str(key[-1]), keys_allowed(key[:-1]), cutoff)


def options_of(error: SchemaError) -> list[str]:
    """Return the words that the schema would have taken in place of a wrong one."""
    return re.findall(r"'([^']*)'", error["ctx"]["expected"])


def unknown_key(document: Document, key: Key) -> Fault:
    """Return the fault for a key that the schema lacks, with a guess at what was meant."""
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


def as_fault(document: Document, error: SchemaError) -> Fault:
    """Return one of pydantic's errors as a fault, with its line and how to mend it."""
    key, kind, given = key_of(error, document.data), error["type"], error["input"]
    name, context = dotted(key), error.get("ctx", {})
    if kind == "extra_forbidden":
        return unknown_key(document, key)
    if kind == "missing":
        return document.fault(key[:-1], f"'{name}' is missing.", "Add it.")
    if kind == "value_error":
        return document.fault(key, f"In '{name}': {context['error']}")
    if kind == "literal_error":
        mend = suggest(str(given), options_of(error))
        return document.fault(key, f"'{name}' cannot be {_shown(given)}.", mend)
    expected = _EXPECTED.get(kind)
    mend = f"It must be {expected.format(**context)}." if expected else f"{error['msg']}."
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
