"""Checking a document against the schema, so that one pass finds as many faults as it can."""

import re
from dataclasses import replace
from itertools import product
from typing import Any

from pydantic import ValidationError

from migrasim.exceptions import Fault, Faults
from migrasim.model.processes import FLOWS
from migrasim.scenario.blocks.processes import YEARLY_KEYS
from migrasim.scenario.editing.error_messages import (
    Complaint,
    as_fault,
    key_of,
    meant,
    options_of,
    unknown_key,
)
from migrasim.scenario.editing.keys import keys_allowed, plain, rename_key, respell_keys
from migrasim.scenario.inputs import Inputs
from migrasim.scenario.people.amounts import RATE_KEYS, read_amounts
from migrasim.scenario.schema import Settings
from migrasim.scenario.text.document import Document, Key, dotted, value_at
from migrasim.tables.values.numbers import number_readings

# Without one of these, checks of labels would find faults that are not there.
_FOUNDATIONS = {"places", "stock", "attributes", "new_nationalities"}
_MOST_PASSES, _MOST_COMPLAINTS = 12, 200


def validated(document: Document, faults: Faults) -> tuple[Settings | None, Document]:
    """The settings, as far as they are sound, and the document without its unsound parts.

    Setting those parts aside lets the tables and labels be checked in the same pass.
    """
    document = document.copy()
    respell_keys(document, faults)
    _drop_empty_keys(document.data, ())
    _lift_age_at(document)
    broken: set[str | int] = set()
    for _ in range(_MOST_PASSES):
        try:
            settings = Settings.model_validate(document.data)
        except ValidationError as invalid:
            complaints = invalid.errors()
        else:
            if not broken & _FOUNDATIONS:
                return settings, document
            read_amounts(Inputs(settings, document), faults)
            break
        if _respell_values(document, complaints):
            continue
        if len(complaints) > _MOST_COMPLAINTS:
            faults.add(*(as_fault(document, each) for each in complaints[:_MOST_COMPLAINTS]))
            break
        if not _respell_slips(document, complaints, faults):
            faults.add(*(_fault(document, each) for each in complaints))
            keys = [key_of(each, document.data) for each in complaints]
            broken |= {key[0] for key in keys if key}
            _set_aside(document.data, keys)
    return None, document


def _drop_empty_keys(block: dict[str, Any], key: Key) -> None:
    """`exits:` with nothing after it is as if left out. Deeper down it is a slip."""
    for name, value in list(block.items()):
        if value is None and name in keys_allowed(key):
            del block[name]
        elif isinstance(value, dict) and not key:
            _drop_empty_keys(value, (name,))


def _lift_age_at(document: Document) -> None:
    """It says how a table's ages are meant, so it may also stand in that table's mapping."""
    for flow, key in product(FLOWS, YEARLY_KEYS):
        block = document.data.get(flow)
        mapping = block.get(key) if isinstance(block, dict) else None
        if isinstance(block, dict) and isinstance(mapping, dict) and "age_at" in mapping:
            block["age_at"] = mapping.pop("age_at")
            document.move_lines((flow, key, "age_at"), (flow, "age_at"), block["age_at"])


def _respell_values(document: Document, complaints: list[Any]) -> bool:
    """Take `Live` for `live` and `1 500` for 1500. True if there were any."""
    found = False
    for complaint in complaints:
        key, given = key_of(complaint, document.data), complaint["input"]
        if not isinstance(given, str) or len(spellings := _spellings(complaint)) != 1:
            continue
        if complaint["loc"][-1] == "[key]":
            if spellings[0] not in value_at(document.data, key[:-1]):
                rename_key(document, key, spellings[0])
                return True
        elif value_at(document.data, key) is given or value_at(document.data, key) == given:
            value_at(document.data, key[:-1])[key[-1]], found = spellings[0], True
    return found


def _spellings(complaint: Complaint) -> list[str]:
    """What a text that the schema refuses can stand for."""
    kind, given = complaint["type"], str(complaint["input"])
    if kind == "literal_error":
        word = re.sub(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*day$", r"\1", plain(given))
        return [word] if word in options_of(complaint) else []
    if kind in ("float_parsing", "int_parsing"):
        return [text for text in number_readings(given) if text != given]
    return []


def _fault(document: Document, complaint: Complaint) -> Fault:
    fault = as_fault(document, complaint)
    if len(readings := _spellings(complaint)) == 2:
        name = dotted(key_of(complaint, document.data))
        problem = f"'{complaint['input']}' in '{name}' is ambiguous."
        return replace(fault, problem=problem, mend=f"Write {' or '.join(readings)}.")
    return fault


def _respell_slips(document: Document, complaints: list[Any], faults: Faults) -> bool:
    """Report unknown keys, and go on with those that were meant. True if there were any."""
    slips: list[Key] = []
    for complaint in complaints:
        key = key_of(complaint, document.data)
        if complaint["type"] == "extra_forbidden":
            slips.append(key)
        elif len(key) == 2 and key[0] == "shocks" and isinstance(complaint["input"], dict):
            # A shock takes any key as a selector, so a slip shows only by what is missing.
            strangers = [name for name in complaint["input"] if name not in keys_allowed(key)]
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
