"""A fault that is a real choice, with its answers as data."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from migrasim.arrays import Floats
from migrasim.exceptions import Fault


@dataclass(frozen=True)
class Answer:
    """`settings` are keys of the table mapping. `sum` is what the numbers then add up to."""

    label: str
    sum: float | None
    settings: Mapping[str, Any]

    def __hash__(self) -> int:
        return hash(self.label)

    def applied_to(self, mapping: Mapping[str, Any]) -> dict[str, Any]:
        """The table mapping with this answer. Its other conditions and columns stay."""
        return {**mapping} | {
            key: {**mapping.get(key, {}), **value} if key in _JOINED else value
            for key, value in self.settings.items()
        }


_JOINED = ("where", "columns", "fixed", "labels")


@dataclass(frozen=True)
class Question(Fault):
    """The table can be read in several ways, and only its user knows which is meant."""

    choices: tuple[Answer, ...] = ()


def all_different(sizes: Floats) -> Answer:
    """The answer that takes every row as it stands."""
    return Answer(
        "all rows, if they are different people", float(sizes.sum()), {"subtotals": "keep"}
    )


def setting_text(settings: Mapping[str, Any]) -> str:
    """Keys of the table mapping as YAML that can be pasted."""
    return ", ".join(f"{_yaml(key)}: {_yaml(value)}" for key, value in settings.items())


def _yaml(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{" + setting_text(value) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_yaml, value)) + "]"
    text = str(value)
    is_plain = re.fullmatch(r"\w([\w ./+-]*[\w+])?", text) and text.lower() != "null"
    return text if is_plain else "'" + text.replace("'", "''") + "'"
