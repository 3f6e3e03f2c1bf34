"""The tables that a scenario names, each read once and kept for the results file."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from math import isnan
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import BaseModel

from migrasim.exceptions import Faults, InputError, nearest
from migrasim.paths import checksum, user_path
from migrasim.scenario.schema import Settings
from migrasim.scenario.text.document import Document, Key, TableOrigin, as_text, dotted
from migrasim.tables import (
    MissingColumn,
    Table,
    TableSource,
    read_boundaries,
    read_population,
    read_values,
)
from migrasim.tables.rates import read_rates
from migrasim.tables.reading import FRAME_NAME, quoted

_SHAPING: list[Key] = [("attributes",), ("stock",), ("places",)]
"""A change to one of these can change which columns of the other tables count."""


class Inputs:
    """What the steps of resolving a scenario share: its settings, its files and its notices."""

    def __init__(self, settings: Settings, document: Document) -> None:
        self.settings = settings
        self.document = document
        self.tables: dict[Key, Table] = {}
        self.origins: dict[Key, TableOrigin] = {}
        self.notices: list[str] = []
        self.infers_natives = False
        """Whether a nationality is placed by a guess at which others are no migrants."""
        self.synthetic = [settings.synthetic.strip()] if settings.synthetic else []

    def read(self, key: Key, source: TableSource, reader: Callable[..., Table]) -> Table:
        """Return the table under `key`, which `reader` reads the first time it is asked for."""
        if key not in self.tables:
            located, base = self._located(key, source)
            with self._pointing_at(key):
                if self._is_embedded(key, source.file):
                    table, origin = self._read_embedded(key, source, reader)
                else:
                    table, origin = _read_source(located, base, reader)
            if table.name == FRAME_NAME:
                table = table.renamed(_frame_name(key))
            self.tables[key], self.origins[key] = table, origin
            self.notices.extend(table.notices)
        return self.tables[key]

    def read_again(self, key: Key, source: TableSource, reader: Callable[..., Table]) -> Table:
        """Read a table in another way, and take back the notices of its first reading."""
        for notice in self.tables.pop(key).notices:
            self.notices.remove(notice)
        return self.read(key, source, reader)

    def _read_embedded(
        self, key: Key, source: TableSource, reader: Callable[..., Table]
    ) -> tuple[Table, TableOrigin]:
        """Return a table that was loaded before, read again only if a change bears on it."""
        document, name = self.document, source.file
        frame, origin = document.embedded[name], document.origins[name]
        if name in document.reopened and (first := origin.mapping):
            if not isinstance(first["file"], str) or checksum(first["file"]) == origin.checksum:
                return _read_source(source.model_copy(update={"file": first["file"]}), None, reader)
            same = {"file": name, "scale": source.scale}
            if TableSource.model_validate({**first, **same}) != source.model_copy(update=same):
                problem = f"{first['file']} has changed since the scenario was loaded."
                raise document.error(key, problem, "Load the scenario again.")
            source = TableSource(file=name, scale=source.scale)
        is_rescaled = "scale" in source.model_fields_set or (*key, "scale") in document.changed
        if is_rescaled and isnan(origin.scale):
            problem = "These results are too old to say which `scale` the table was read with."
            raise document.error(key, problem, "Give the table again, or load its scenario.")
        factor = source.scale / origin.scale if is_rescaled else 1.0
        if is_rescaled or name in document.reopened:
            origin = TableOrigin(origin.scale * factor, origin.checksum)
        shaping = [key] if key == ("places",) else [key, *_SHAPING]
        is_touched = any(a[: len(b)] == b[: len(a)] for a in shaping for b in document.changed)
        if is_touched or name in document.reopened:
            clean = {"file": frame, "subtotals": "keep", "scale": factor}
            return reader(source.model_copy(update=clean), base=None), origin
        # No later reader may guess at a clean table: replays depend on that.
        return Table(frame.copy(), FRAME_NAME, reading=f"{FRAME_NAME}: {len(frame):,} rows"), origin

    def boundaries(self) -> dict[str, Any] | None:
        """Return the outline of each place as GeoJSON, if the scenario names any."""
        if self.settings.boundaries is None:
            return None
        key, source = ("boundaries",), self.settings.boundaries
        if self._is_embedded(key, source.file):
            return dict(self.document.embedded[source.file])
        source, base = self._located(key, source)
        with self._pointing_at(key):
            return read_boundaries(source, base=base)

    def check_files_exist(self, faults: Faults) -> None:
        """Report each missing file now, since some tables are read only if all else is sound."""
        for key, source in _sources_in(self.settings, ()):
            with faults.gathered():
                self._located(key, source)

    @contextmanager
    def _pointing_at(self, key: Key) -> Iterator[None]:
        """Make the faults of a whole table point at its mapping, where most of them are mended."""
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

    def _is_embedded(self, key: Key, file: Any) -> bool:
        document = self.document
        if not isinstance(file, str) or document.embedded.get(file) is None:
            return False
        return file in document.reopened or not self._is_typed_path(key, file)

    def _is_typed_path(self, key: Key, file: str) -> bool:
        """Return whether a change gave this path, and it names a file from the working folder."""
        return self.document.was_changed((*key, "file")) and _is_file(Path(), file)

    def _located(self, key: Key, source: TableSource) -> tuple[TableSource, Path | None]:
        """Return the source and the folder that its path starts from, or refuse a missing file."""
        document, file = self.document, source.file
        if (
            not isinstance(file, str)
            or self._is_embedded(key, file)
            or self._is_typed_path(key, file)
        ):
            return source, None
        for name in (file, file.replace("\\", "/")) if document.folder else ():
            if document.folder and _is_file(document.folder, name):
                return source.model_copy(update={"file": name}), document.folder
        folder = Path() if document.was_changed((*key, "file")) else document.folder
        raise document.error(key, f"There is no file {quoted(file)}.", _where_to_look(file, folder))


def _read_source(
    source: TableSource, base: Path | None, reader: Callable[..., Table]
) -> tuple[Table, TableOrigin]:
    """Read a file or a DataFrame, and note what is needed to read it in another way later."""
    table, mapping = reader(source, base=base), as_text(source)
    if isinstance(source.file, pd.DataFrame):
        return table, TableOrigin(source.scale, "", mapping | {"file": source.file.copy()})
    path = str(((base or Path()) / user_path(source.file)).absolute())
    return table, TableOrigin(source.scale, checksum(path), mapping | {"file": path})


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
    """Return the table as read by the first of these number columns that it has."""
    lacking = []
    for value in values:
        try:
            return read(value)
        except MissingColumn as error:
            if error.role != value:
                raise
            lacking.append(error)
    raise lacking[0]


_RECORD_KEYS = ["method", "cells", "horizon_years"]


def read_provenance(inputs: Inputs, faults: Faults) -> None:
    """Read what serves reports and outcomes only, such as the history and the rates of needs."""
    places = inputs.tables.get(("places",))
    regions = list(places.frame.select_dtypes(exclude="number")) if places else []
    keys = [key for key in (*inputs.settings.attributes, *regions) if key != "name"]
    rates = partial(read_rates, attributes=keys)
    readers: dict[str, Callable[..., Table]] = {"track_record": _read_track_record}
    readers.update(dict.fromkeys(("history", "households", "dwellings"), read_population))
    readers.update(dict.fromkeys(("needs", "headship", "institutions"), rates))
    for key, reader in readers.items():
        if (source := getattr(inputs.settings, key)) is not None:
            with faults.gathered():
                inputs.read((key,), source, reader)


def _read_track_record(source: TableSource, base: Path | None) -> Table:
    """Read the `error` and `coverage` of each method in past forecasts."""
    read = partial(read_values, keys=_RECORD_KEYS, additive=False, keep_unknown=True, base=base)
    if "cells" in read(source, "error").frame:
        # The reader would drop the score of the total, as if it were the sum of the other scores.
        labels = {"cells": {"total": "undivided"}} | source.labels
        source = source.model_copy(update={"labels": labels})
    error, coverage = read(source, "error"), read(source, "coverage")
    frame = error.frame.assign(coverage=coverage.frame["coverage"])
    frame = frame.replace({"cells": {"undivided": "total"}})
    if "horizon_years" in frame:
        years = pd.to_numeric(frame["horizon_years"], errors="coerce")
        frame["horizon_years"] = years.astype(float)
    return Table(frame, error.name, reading=error.reading)
