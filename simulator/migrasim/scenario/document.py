"""A scenario as written: nested text, and where each part of it came from."""

import datetime as dt
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from migrasim.errors import Fault, InputError
from migrasim.limits import MOST_YAML_DEPTH

Key: TypeAlias = tuple[str | int, ...]
"""A way down into a document, such as ("shocks", 0, "multiply")."""


@dataclass(frozen=True, eq=False)
class Document:
    """Every scalar in `data` is text, None or a DataFrame."""

    data: dict[str, Any]
    name: str
    folder: Path | None = None
    """Where relative paths start. With None, only a change may name a file on disk."""
    lines: dict[Key, int] = field(default_factory=dict)
    changed: frozenset[Key] = frozenset()
    embedded: Mapping[str, Any] = field(default_factory=dict)
    """Tables that came with the document, by the file name that it uses for them."""

    def was_changed(self, key: Key) -> bool:
        return any(key[:length] in self.changed for length in range(len(key) + 1))

    def where(self, key: Key) -> str:
        if self.was_changed(key):
            return f"--set {dotted(key)}"
        for length in range(len(key), 0, -1):
            if key[:length] in self.lines:
                return f"line {self.lines[key[:length]]}"
        return dotted(key)

    def fault(self, key: Key, problem: str, mend: str = "") -> Fault:
        return Fault(problem, self.name, self.where(key), mend)

    def error(self, key: Key, problem: str, mend: str = "") -> InputError:
        return InputError(self.fault(key, problem, mend))

    @contextmanager
    def locating(self, key: Key) -> Iterator[None]:
        """Point the faults that name no file at `key`."""
        try:
            yield
        except InputError as error:
            here = {"file": self.name, "where": self.where(key)}
            faults = (fault if fault.file else replace(fault, **here) for fault in error.faults)
            raise InputError(*faults) from None


def dotted(key: Key) -> str:
    return ".".join(map(str, key))


def value_at(data: Any, key: Key) -> Any:
    for part in key:
        data = data[part]
    return data


def as_text(value: Any, depth: int = 0) -> Any:
    """A copy of Python values as a scenario file would give them."""
    if depth > MOST_YAML_DEPTH:
        raise InputError(f"The scenario is nested more than {MOST_YAML_DEPTH} deep.")
    if value is None or isinstance(value, pd.DataFrame):
        return value
    if isinstance(value, Mapping | pd.Series):
        return {as_text(key): as_text(item, depth + 1) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray | pd.Index):
        return [as_text(item, depth + 1) for item in value]
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    if isinstance(value, dt.datetime) and value.time() == dt.time():
        return value.date().isoformat()
    return str(value)
