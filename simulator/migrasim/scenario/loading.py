"""A scenario that has been read and checked, and is ready to run."""

import datetime as dt
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from migrasim.exceptions import Fault, Faults, InputError, nearest
from migrasim.paths import user_path
from migrasim.scenario.bundled import bundled_files
from migrasim.scenario.editing.changes import with_changes
from migrasim.scenario.editing.validation import validated
from migrasim.scenario.inputs import Inputs
from migrasim.scenario.packing import Packed
from migrasim.scenario.provenance import provenance
from migrasim.scenario.resolving import resolve
from migrasim.scenario.text.document import Document, as_text
from migrasim.scenario.text.yaml_text import read_document


class Scenario:
    """What `load_scenario` returns. It never changes; `changed` makes a new one.

    `inputs`, `resolved` and `packed` serve the rest of the package, and may change in any release.
    """

    def __init__(self, document: Document, faults_so_far: tuple[Fault, ...] = ()) -> None:
        faults = Faults()
        faults.add(*faults_so_far)
        settings, document = validated(document, faults)
        if settings is None:
            raise InputError(*faults.found)
        self.inputs = inputs = Inputs(settings, document)
        self.resolved = resolve(inputs, faults)
        self.name: str = settings.name or Path(document.name).stem
        self.description: str = settings.description.strip()
        self.assumptions: list[str] = list(settings.assumptions)
        self.start: dt.date = settings.start
        self.end: dt.date = self.resolved.calendar.end
        self.days: int = self.resolved.calendar.days
        self.seed: int = settings.seed
        self.replicates: int = settings.replicates
        self.notices: list[str] = list(dict.fromkeys(inputs.notices))
        """What was assumed, dropped or merged on the way in."""
        self.synthetic: str = " ".join(inputs.synthetic)
        """What in the scenario is synthetic; empty if nothing is."""

    def __repr__(self) -> str:
        agents = self.resolved.model.group_sizes.sum()
        return f"<Scenario {self.name}: {agents:,} agents, {self.start} to {self.end}>"

    @property
    def places(self) -> pd.DataFrame:
        return self.resolved.labels.places.copy()

    @property
    def stock(self) -> pd.DataFrame:
        """The people of the first morning: a `count` for each group and place that has any."""
        labels, stock = self.resolved.labels, self.resolved.model.stock
        groups, places = np.nonzero(stock)
        frame = labels.groups.iloc[groups].reset_index(drop=True)
        names = labels.places["place"].to_numpy()
        return frame.assign(place=names[places], count=stock[groups, places].astype(np.int64))

    @property
    def rates(self) -> pd.DataFrame:
        """Each group's `arrivals`, `exits` and other events a day, before seasons and shocks."""
        per_day = {flow: each.per_day for flow, each in self.resolved.processes.items()}
        return self.resolved.labels.groups.assign(**per_day)

    @property
    def history(self) -> pd.DataFrame | None:
        """The observed counts that a forecast continues, if the scenario has them."""
        return provenance(self.inputs, "history")

    @property
    def track_record(self) -> pd.DataFrame | None:
        """How the forecast's method did on that history, beside simpler ones."""
        return provenance(self.inputs, "track_record")

    def changed(self, changes: Mapping[str, Any]) -> "Scenario":
        """A copy with other values for some dotted keys, such as {"shocks.war.multiply": 3}."""
        document = self.packed.document(self.inputs.document.name)
        scenario = Scenario(with_changes(document, changes))
        # Clean tables raise no notices, so those of the tables that stay are carried over.
        kept = [
            notice
            for key, table in self.inputs.tables.items()
            if not scenario.inputs.document.was_changed(key)
            for notice in table.notices
        ]
        scenario.notices = list(dict.fromkeys([*kept, *scenario.notices]))
        return scenario

    def without_shocks(self) -> "Scenario":
        """The twin to compare with. It keeps the nationalities that only a shock brings."""
        nationalities = self.resolved.labels.dimensions["nationality"]
        return self.changed({"shocks": None, "new_nationalities": nationalities})

    def save(self, folder: str | Path) -> Path:
        """Write the scenario with clean copies of its tables, and return its path."""
        return self.packed.save(user_path(folder))

    @cached_property
    def packed(self) -> Packed:
        return Packed.of(self.inputs, self.name, self.resolved.boundaries)


ScenarioLike: TypeAlias = Scenario | str | Path | Mapping[str, Any]


def load_scenario(source: ScenarioLike, changes: Mapping[str, Any] | None = None) -> Scenario:
    """Read a YAML file, a bundled scenario by its name, or a dict whose tables may be DataFrames.

    `changes` sets dotted keys. Bad input raises `InputError`, with every fault.

    >>> load_scenario("austria", {"days": 30}).end
    datetime.date(2023, 1, 30)
    """
    if isinstance(source, Scenario):
        return source.changed(changes) if changes else source
    faults: list[Fault] = []
    if isinstance(source, Mapping):
        document = Document(as_text(source), "scenario", Path.cwd())
    else:
        document, faults = read_document(*_find(source))
    return Scenario(with_changes(document, changes or {}), tuple(faults))


def _find(source: str | Path) -> tuple[Path, str]:
    path, bundled = user_path(source), bundled_files()
    if path.is_file():
        return path, str(source)
    if str(source) in bundled:
        return bundled[str(source)], bundled[str(source)].name
    if (path / "scenario.yaml").is_file():
        return path / "scenario.yaml", str(path / "scenario.yaml")
    near = nearest(str(source), bundled)
    mend = f"Did you mean '{near}'?" if near else f"The bundled ones are {', '.join(bundled)}."
    raise InputError(Fault("There is no such file or bundled scenario.", str(source), mend=mend))
