"""A scenario packed with its clean tables, so that it needs no other file."""

import hashlib
import json
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from migrasim.exceptions import Fault, InputError
from migrasim.scenario.inputs import Inputs
from migrasim.scenario.text.document import Document, TableOrigin, as_text, value_at
from migrasim.scenario.text.yaml_text import parse_yaml, yaml_text
from migrasim.tables import write_table

BOUNDARIES_FILE = "boundaries.geojson"


@dataclass(frozen=True, eq=False)
class Packed:
    """`text` is YAML that names each table by a file name of our own making."""

    text: str
    tables: dict[str, pd.DataFrame]
    boundaries: dict[str, Any] | None
    origins: dict[str, TableOrigin] = field(default_factory=dict)
    """Where the tables came from. One that is left out was made as it is, with no `scale`."""

    @classmethod
    def of(cls, inputs: Inputs, name: str, boundaries: dict[str, Any] | None) -> "Packed":
        data = {"name": name} | as_text(inputs.document.data)
        data.update(seed=str(inputs.settings.seed), replicates=str(inputs.settings.replicates))
        tables, origins = {}, {}
        for key, table in inputs.tables.items():
            file = "-".join(map(str, key)) + ".csv"
            given = value_at(data, key)
            # Of a mapping, only this still matters once the table is clean.
            keeps = isinstance(given, dict) and given.get("subtotals") == "keep"
            value_at(data, key[:-1])[key[-1]] = (
                {"file": file, "subtotals": "keep"} if keeps else file
            )
            tables[file], origins[file] = table.frame.reset_index(drop=True), inputs.origins[key]
        if boundaries is not None:
            data["boundaries"] = BOUNDARIES_FILE
        return cls(yaml_text(data), tables, boundaries, origins)

    def document(self, name: str) -> Document:
        data = parse_yaml(self.text, name)
        if not isinstance(data, dict):
            raise InputError(Fault("Its scenario is damaged.", name))
        embedded = {**self.tables, BOUNDARIES_FILE: self.boundaries}
        origins = dict.fromkeys(self.tables, TableOrigin()) | self.origins
        return Document(data, name, embedded=embedded, origins=origins)

    def fingerprint(self) -> str:
        """Equal for scenarios that say the same, whatever the order of their keys and rows."""
        return self._fingerprint

    @cached_property
    def _fingerprint(self) -> str:
        digest = hashlib.sha256(json.dumps(parse_yaml(self.text, ""), sort_keys=True).encode())
        digest.update(json.dumps(self.boundaries, sort_keys=True).encode())
        for _, frame in sorted(self.tables.items()):
            digest.update(json.dumps(sorted(frame.columns)).encode())
            # The type of a column depends on whether it came from a fit, a CSV or a results file.
            kinds = {"i": float, "u": float, "f": float, "M": "datetime64[s]"}
            typed = {
                name: frame[name].astype(kinds.get(frame[name].dtype.kind, str)) for name in frame
            }
            rows = pd.util.hash_pandas_object(pd.DataFrame(typed).sort_index(axis=1), index=False)
            digest.update(np.sort(rows.to_numpy()).tobytes())
        return digest.hexdigest()

    def save(self, folder: Path) -> Path:
        """Write `scenario.yaml` and its tables into a folder that has none of them."""
        files = ["scenario.yaml", *self.tables, *([BOUNDARIES_FILE] if self.boundaries else [])]
        make_folder(folder, files)
        for file, frame in self.tables.items():
            write_table(frame, folder / file)
        if self.boundaries:
            features = [
                {"type": "Feature", "properties": {"place": place}, "geometry": geometry}
                for place, geometry in self.boundaries.items()
            ]
            collection = {"type": "FeatureCollection", "features": features}
            (folder / BOUNDARIES_FILE).write_text(json.dumps(collection), "utf-8")
        (folder / "scenario.yaml").write_text(self.text, "utf-8")
        return folder / "scenario.yaml"


def make_folder(folder: Path, files: list[str]) -> None:
    """Make a folder for these files, unless that would overwrite one."""
    for file in files:
        if (folder / file).exists():
            mend = "Choose another folder, or move it away."
            raise InputError(Fault("It already exists.", str(folder / file), mend=mend))
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        problem = f"The folder cannot be made: {error.strerror}."
        raise InputError(Fault(problem, str(folder))) from None
