"""The tables that a scenario names, each read once and kept for the results file."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from migrasim.scenario.document import Document, Key, dotted
from migrasim.scenario.schema import Settings
from migrasim.tables import Table, TableSource, read_boundaries


class Inputs:
    """What the steps of resolving a scenario share: its settings, its files and its notices."""

    def __init__(self, settings: Settings, document: Document) -> None:
        self.settings = settings
        self.document = document
        self.tables: dict[Key, Table] = {}
        self.notices: list[str] = []
        self.synthetic = [settings.synthetic.strip()] if settings.synthetic else []

    def read(self, key: Key, source: TableSource, reader: Callable[..., Table]) -> Table:
        if key not in self.tables:
            located, base = self._located(key, source)
            with self.document.locating(key):
                table = reader(located, base=base)
            if isinstance(located.file, pd.DataFrame):
                table = replace(table, name=f"the table for '{dotted(key)}'")
            self.tables[key] = table
            self.notices.extend(table.notices)
        return self.tables[key]

    def boundaries(self) -> dict[str, Any] | None:
        if self.settings.boundaries is None:
            return None
        source, base = self._located(("boundaries",), self.settings.boundaries)
        if isinstance(source.file, dict):
            return source.file
        with self.document.locating(("boundaries",)):
            return read_boundaries(source, base=base)

    def _located(self, key: Key, source: TableSource) -> tuple[TableSource, Path | None]:
        document, file = self.document, source.file
        if isinstance(file, pd.DataFrame):
            return source, None
        # A path typed in a command means what it means to the shell, if such a file is there.
        typed = document.was_changed((*key, "file"))
        if typed and Path(file).expanduser().is_file():
            return source.model_copy(update={"file": str(Path(file).expanduser())}), None
        if str(file) in document.embedded:
            return source.model_copy(update={"file": document.embedded[str(file)]}), None
        if document.folder is not None:
            for name in (str(file), str(file).replace("\\", "/")):
                if (document.folder / name).is_file():
                    return source.model_copy(update={"file": name}), document.folder
        looked = f" in {document.folder}" if document.folder and not typed else ""
        mend = "" if typed else "Paths start at the scenario's own folder."
        raise document.error(key, f"There is no file '{file}'{looked}.", mend)
