"""A scenario as written: nested text, and where each part of it came from."""

import datetime as dt
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from pydantic import BaseModel

from migrasim.exceptions import Fault, FaultAt, InputError
from migrasim.limits import MOST_YAML_DEPTH

Key: TypeAlias = tuple[str | int, ...]
"""A way down into a document, such as ("shocks", 0, "multiply")."""


@dataclass(frozen=True, eq=False)
class TableOrigin:
    """Where a clean table came from, so that a change to its mapping replaces the old setting."""

    scale: float = 1.0
    """The factor that its numbers were multiplied by; NaN if an old results file does not say."""
    checksum: str = ""
    """The SHA-256 of its file, as that was when it was read."""
    mapping: Mapping[str, Any] | None = None
    """Its table mapping, with a whole path or a DataFrame. A results file keeps none."""


@dataclass(frozen=True, eq=False)
class Document:
    """A scenario's keys and values before validation. Every scalar is text, None or a DataFrame."""

    data: dict[str, Any]
    name: str
    folder: Path | None = None
    """Where relative paths start. With None, only a change may name a file on disk."""
    lines: dict[Key, int] = field(default_factory=dict)
    changed: set[Key] = field(default_factory=set)
    embedded: Mapping[str, Any] = field(default_factory=dict)
    """Tables that came with the document, by the file name that it uses for them."""
    origins: Mapping[str, TableOrigin] = field(default_factory=dict)
    """Where the embedded tables came from, by the same names."""
    reopened: set[str] = field(default_factory=set)
    """The embedded tables that stand with their first mapping again, as a change edits it."""

    def copy(self) -> "Document":
        """Return a copy that may be edited. In it, a single shock is a list of one."""
        editable = {name: getattr(self, name).copy() for name in ("lines", "changed", "reopened")}
        copy = replace(self, data=as_text(self.data), **editable)
        for name, shocks in copy.data.items():
            if name.casefold() in ("shocks", "transitions", "joining") and isinstance(shocks, dict):
                copy.data[name] = [shocks]
                copy.move_lines((name,), (name, 0), shocks)
        return copy

    def reopen(self, key: Key, value: Any) -> Any:
        """Return `value`, or if it names an embedded table, the mapping that read that table."""
        file = value.get("file") if isinstance(value, dict) else value
        if not isinstance(file, str) or file not in self.origins or file in self.reopened:
            return value
        origin = self.origins[file]
        self.reopened.add(file)
        self.changed.add(key)
        first = origin.mapping or ({"scale": origin.scale} if origin.scale > 0 else {})
        return as_text(first) | (value if isinstance(value, dict) else {"file": file})

    def move_lines(self, old: Key, new: Key, value: Any) -> None:
        """Have faults in a value that was moved still point to where it was written."""
        if old in self.lines:
            self.lines[new] = self.lines[old]
        if old in self.changed:
            self.changed.add(new)
        if isinstance(value, dict | list):
            for part, item in value.items() if isinstance(value, dict) else enumerate(value):
                self.move_lines((*old, part), (*new, part), item)

    def was_changed(self, key: Key) -> bool:
        """Return whether a change set this key, or one that holds it."""
        return any(key[:length] in self.changed for length in range(len(key) + 1))

    def where(self, key: Key) -> str:
        """Return how a message points to a key: by its line, or by the change that set it."""
        if self.was_changed(key):
            return change_name(dotted(key))
        inside = sorted(dotted(each) for each in self.changed if each[: len(key)] == key)
        if key and key not in self.lines and inside:
            return change_name(inside[0])
        for length in range(len(key), 0, -1):
            if key[:length] in self.lines:
                return f"line {self.lines[key[:length]]}"
        return dotted(key)

    def fault(self, key: Key, problem: str, mend: str = "") -> Fault:
        """Return a fault that points to this key."""
        return Fault(problem, self.name, self.where(key), mend)

    def error(self, key: Key, problem: str, mend: str = "") -> InputError:
        """Return an error with one fault, which points to this key."""
        return InputError(self.fault(key, problem, mend))

    @contextmanager
    def locating(self, key: Key) -> Iterator[None]:
        """Point the faults that name no file at `key`."""
        try:
            yield
        except InputError as error:
            if isinstance(error, FaultAt):
                key = next(((each,) for each in error.keys if each in self.data), key)
            faults = (
                fault if fault.file else self.fault(key, fault.problem, fault.mend)
                for fault in error.faults
            )
            raise InputError(*faults) from None


def dotted(key: Key) -> str:
    """Return a key as text, such as `shocks.0.multiply`."""
    return ".".join(map(str, key))


def change_name(path: str) -> str:
    """Return how a message points to the change of a dotted key, which has no line in a file."""
    return f'`changes["{path}"]`'


def value_at(data: Any, key: Key) -> Any:
    """Return the value under a key of nested dicts and lists."""
    for part in key:
        data = data[part]
    return data


def as_text(value: Any, depth: int = 0) -> Any:
    """Return a copy of Python values as a scenario file would give them, with scalars as text."""
    if depth > MOST_YAML_DEPTH:
        raise InputError(f"The scenario is nested more than {MOST_YAML_DEPTH} deep.")
    if value is None or isinstance(value, pd.DataFrame):
        return value
    # A Series is a table if its index says what it is by, and else a mapping.
    if isinstance(value, pd.Series) and any(value.index.names):
        return value.to_frame("value")
    if isinstance(value, Mapping | pd.Series):
        return {str(as_text(key)): as_text(item, depth + 1) for key, item in value.items()}
    if isinstance(value, BaseModel):
        return as_text(value.model_dump(by_alias=True, exclude_unset=True), depth + 1)
    if isinstance(value, np.ndarray):
        return as_text(value.tolist(), depth)
    if isinstance(value, set | frozenset):
        return sorted(map(str, value))
    if isinstance(value, list | tuple | range | pd.Index | pd.api.extensions.ExtensionArray):
        return [as_text(item, depth + 1) for item in value]
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    if isinstance(value, dt.datetime) and value.time() == dt.time():
        return value.date().isoformat()
    return str(value).encode(errors="replace").decode()
