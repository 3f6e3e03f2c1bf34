"""The tables that a scenario names, each read once and kept for the results file."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
from pydantic import BaseModel

from migrasim.exceptions import Faults, InputError, nearest
from migrasim.paths import user_path
from migrasim.scenario.text.document import Document, Key, as_text, dotted
from migrasim.tables import MissingColumn, Table, TableSource, read_boundaries
from migrasim.tables.reading import FRAME_NAME, quoted

if TYPE_CHECKING:
    from migrasim.scenario.schema import Settings

_SHAPING: list[Key] = [("attributes",), ("stock",), ("places",)]
"""A change to one of these can change which columns of the other tables count."""


class Inputs:
    """What the steps of resolving a scenario share: its settings, its files and its notices."""

    def __init__(self, settings: "Settings", document: Document) -> None:
        self.settings = settings
        self.document = document
        self.tables: dict[Key, Table] = {}
        self.notices: list[str] = []
        self.first_mappings = {
            key: mapping
            for key, mapping in document.first_mappings.items()
            if not document.was_changed((*key, "file"))
        }
        """How each table was read from its file, with that file's whole path."""
        self.synthetic = [settings.synthetic.strip()] if settings.synthetic else []

    def read(self, key: Key, source: TableSource, reader: Callable[..., Table]) -> Table:
        if key not in self.tables:
            located, base = self._located(key, source)
            with self._blaming(key):
                table = self._as_packed(key, source) or reader(located, base=base)
            if isinstance(located.file, pd.DataFrame):
                table = table.renamed(_frame_name(key))
            else:
                path = ((base or Path()) / user_path(located.file)).absolute()
                self.first_mappings[key] = as_text(located) | {"file": str(path)}
            self.tables[key] = table
            self.notices.extend(table.notices)
        return self.tables[key]

    def _as_packed(self, key: Key, source: TableSource) -> Table | None:
        """A packed table is clean, and no later reader may guess at it: replays depend on that."""
        frame = self.document.embedded.get(source.file) if isinstance(source.file, str) else None
        shaping = [key] if key == ("places",) else [key, *_SHAPING]
        changes = self.document.changed
        if frame is None or any(a[: len(b)] == b[: len(a)] for a in shaping for b in changes):
            return None
        return Table(frame.copy(), FRAME_NAME, reading=f"{FRAME_NAME}: {len(frame):,} rows")

    def boundaries(self) -> dict[str, Any] | None:
        if self.settings.boundaries is None:
            return None
        source, base = self._located(("boundaries",), self.settings.boundaries)
        if isinstance(source.file, dict):
            return source.file
        with self._blaming(("boundaries",)):
            return read_boundaries(source, base=base)

    def check_files_exist(self, faults: Faults) -> None:
        """Some tables are read only if all else is sound, and their faults should not wait."""
        for key, source in _sources_in(self.settings, ()):
            with faults.gathered():
                self._located(key, source)

    @contextmanager
    def _blaming(self, key: Key) -> Iterator[None]:
        """A fault of a whole table is mostly mended in its mapping, so say where that is."""
        try:
            with self.document.locating(key):
                yield
        except InputError as error:
            where = self.document.where(key)
            mapping = f"named on {where} of {self.document.name}" if "line" in where else ""
            faults = (
                replace(
                    fault,
                    file=_frame_name(key) if fault.file == FRAME_NAME else fault.file,
                    where=fault.where or mapping,
                )
                for fault in error.faults
            )
            raise InputError(*faults) from None

    def _located(self, key: Key, source: TableSource) -> tuple[TableSource, Path | None]:
        document, file = self.document, source.file
        if isinstance(file, pd.DataFrame):
            return source, None
        # A path typed in a command means what it means to the shell, if such a file is there.
        typed = document.was_changed((*key, "file"))
        if typed and _is_file(Path(), file):
            return source, None
        if document.embedded.get(file) is not None:
            clean = {"file": document.embedded[file], "subtotals": "keep"}
            return source.model_copy(update=clean), None
        for name in (file, file.replace("\\", "/")) if document.folder else ():
            if document.folder and _is_file(document.folder, name):
                return source.model_copy(update={"file": name}), document.folder
        folder = Path() if typed else document.folder
        raise document.error(key, f"There is no file {quoted(file)}.", _where_to_look(file, folder))


def _frame_name(key: Key) -> str:
    return f"the table for '{dotted(key)}'"


def _is_file(folder: Path, name: str) -> bool:
    with suppress(InputError, OSError):
        return (folder / user_path(name)).is_file()
    return False


def _where_to_look(file: str, folder: Path | None) -> str:
    if "://" in file:
        return "Web addresses are not read: download the file, and give its path."
    if folder is None:
        return "Give the path of a table."
    path = Path(file.replace("\\", "/"))
    with suppress(OSError, ValueError):
        beside = [each.name for each in (folder / path.parent).iterdir() if each.is_file()]
        if match := nearest(path.name, beside, 0.7):
            return f"Did you mean '{(path.parent / match).as_posix()}'?"
    return f"Give the path of a table, starting from {folder.absolute()}."


def _sources_in(value: Any, key: Key) -> Iterator[tuple[Key, TableSource]]:
    if isinstance(value, TableSource):
        yield key, value
    elif isinstance(value, BaseModel | list):
        for part, item in value if isinstance(value, BaseModel) else enumerate(value):
            yield from _sources_in(item, (*key, part))


def read_first(values: Sequence[str], read: Callable[[str], Table]) -> Table:
    """The table by the first of these number columns that it has. Any other fault is raised."""
    lacking = []
    for value in values:
        try:
            return read(value)
        except MissingColumn as error:
            if error.role != value:
                raise
            lacking.append(error)
    raise lacking[0]
