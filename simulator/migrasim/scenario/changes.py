"""Changes to a scenario by dotted key, as `--set` gives them."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from migrasim.errors import Fault, InputError, suggest
from migrasim.scenario.document import Document, Key, as_text, dotted
from migrasim.scenario.yaml_text import parse_yaml

# Setting one of a set replaces the others, which could not stand beside it.
_RIVALS = (
    {"days", "end"},
    {"per_day", "pull_rate", "push_rate", "half_life_years"},
    {"multiply", "add"},
)


def parse_changes(assignments: Iterable[str] | None) -> dict[str, Any]:
    """Read texts of the form KEY=VALUE, where the value is YAML."""
    pairs = (_split(each, "arrivals.pull_rate=4e-4") for each in assignments or ())
    return {key: parse_yaml(value, f"--set {key}") for key, value in pairs}


def parse_variations(assignments: Iterable[str]) -> dict[str, list[Any]]:
    """Read texts of the form KEY=V1,V2,..., where each value is YAML."""
    variations: dict[str, list[Any]] = {}
    for key, values in (_split(each, "shocks.war.multiply=1,3,5") for each in assignments):
        variations.setdefault(key, []).extend(parse_yaml(f"[{values}]", f"--vary {key}"))
    return variations


def _split(assignment: str, example: str) -> tuple[str, str]:
    key, equals, value = assignment.partition("=")
    if not (key and equals):
        raise InputError(Fault(f"'{assignment}' sets nothing.", mend=f"Write it like {example}."))
    return key.strip(), value


def with_changes(document: Document, changes: Mapping[str, Any]) -> Document:
    """A copy of the document with the changes made. A value of None removes its key."""
    data = as_text(document.data)
    changed = {_set(data, path, as_text(value)) for path, value in changes.items()}
    return replace(document, data=data, changed=document.changed | changed)


def _set(data: dict[str, Any], path: str, value: Any) -> Key:
    key: Key = ()
    parent: Any = data
    *way, last = path.split(".")
    for part in way:
        step = _step(parent, part, key, path)
        if isinstance(parent, dict) and parent.get(step) is None:
            parent[step] = {}
        parent, key = parent[step], (*key, step)
    step = _step(parent, last, key, path)
    if value is not None:
        if isinstance(parent, dict):
            for rival in (name for rivals in _RIVALS if step in rivals for name in rivals - {step}):
                parent.pop(rival, None)
        parent[step] = value
    elif isinstance(parent, list) or step in parent:
        del parent[step]
    return (*key, step)


def _step(parent: Any, part: str, key: Key, path: str) -> str | int:
    """An item of a list goes by its number from 0, or by its name."""
    if isinstance(parent, dict):
        return part
    if not isinstance(parent, list):
        problem = f"'{dotted(key)}' is a single value, with no '{part}' inside."
        raise InputError(Fault(problem, f"--set {path}", mend=f"Set all of '{dotted(key)}'."))
    steps = {str(index): index for index in range(len(parent))}
    for index, item in enumerate(parent):
        if isinstance(item, dict) and isinstance(item.get("name"), str):
            steps.setdefault(item["name"], index)
    if part not in steps:
        problem = f"'{dotted(key)}' has no item '{part}'."
        raise InputError(Fault(problem, f"--set {path}", mend=suggest(part, steps)))
    return steps[part]
