"""A scenario that has been read and checked, and is ready to run."""

import datetime as dt
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, NoReturn, Protocol, TypeAlias, runtime_checkable

import numpy as np
import pandas as pd

from migrasim.exceptions import Fault, Faults, InputError, nearest
from migrasim.paths import user_path
from migrasim.scenario.bundled import bundled_files
from migrasim.scenario.editing.changes import with_changes
from migrasim.scenario.editing.validation import validated
from migrasim.scenario.inputs import Inputs
from migrasim.scenario.packing import Packed
from migrasim.scenario.resolving import Resolved, resolve
from migrasim.scenario.text.document import Document, as_text
from migrasim.scenario.text.yaml_text import read_document


class Scenario:
    """A scenario that has been read and checked, as `load_scenario` returns it.

    It never changes: its attributes cannot be set, its lists and tables are handed out as copies,
    and a later edit of its files or DataFrames does not reach it. `changed` makes a new one.
    `inputs`, `resolved` and `packed` serve the rest of the package, and may change in any release.

    Examples:
        >>> scenario = load_scenario("austria")
        >>> scenario.changed({"seed": 7}).seed
        7
    """

    name: str
    """The scenario's `name`, or else that of its file."""
    description: str
    """What the scenario says about itself."""
    start: dt.date
    """The first day that is simulated."""
    end: dt.date
    """The last day that is simulated."""
    days: int
    """How many days are simulated."""
    seed: int
    """The seed of the random draws."""
    replicates: int
    """How many times the period is simulated."""
    synthetic: str
    """What in the scenario is synthetic; empty if nothing is."""
    inputs: Inputs
    resolved: Resolved
    _notices: tuple[str, ...]

    def __init__(
        self,
        document: Document,
        faults_so_far: Sequence[Fault] = (),
        notices_so_far: Sequence[str] = (),
    ) -> None:
        faults = Faults()
        faults.add(*faults_so_far)
        settings, document = validated(document, faults)
        if settings is None:
            raise InputError(*faults.found)
        inputs = Inputs(settings, document)
        resolved = resolve(inputs, faults)
        vars(self).update(
            {key: getattr(resolved.calendar, key) for key in ("start", "end", "days")},
            inputs=inputs,
            resolved=resolved,
            name=settings.name or Path(document.name).stem,
            description=settings.description.strip(),
            seed=settings.seed,
            replicates=1 if settings.engine == "central" else settings.replicates,
            synthetic=" ".join(inputs.synthetic),
            _notices=tuple(dict.fromkeys([*notices_so_far, *inputs.notices])),
        )

    def __setattr__(self, name: str, value: object = None) -> NoReturn:
        mend = f'Make another, as with `scenario.changed({{"{name}": ...}})`.'
        raise AttributeError(f"A scenario never changes. {mend}")

    __delattr__ = __setattr__

    def __repr__(self) -> str:
        agents = self.resolved.model.group_sizes.sum()
        return f"<Scenario {self.name}: {agents:,} agents, {self.start} to {self.end}>"

    @property
    def notices(self) -> list[str]:
        """What was assumed, dropped or merged while the scenario was read."""
        return list(self._notices)

    @property
    def assumptions(self) -> list[str]:
        """The assumptions that the scenario states for reports."""
        return list(self.inputs.settings.assumptions)

    @property
    def places(self) -> pd.DataFrame:
        """The places, with their names, locations and other attributes."""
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
        return self.resolved.labels.groups.assign(**per_day).copy()

    @property
    def history(self) -> pd.DataFrame | None:
        """The observed counts that a forecast continues, if the scenario has them."""
        return self._table("history")

    @property
    def track_record(self) -> pd.DataFrame | None:
        """How the forecast's method did on that history, beside simpler ones."""
        return self._table("track_record")

    def changed(self, changes: Mapping[str, Any]) -> "Scenario":
        """Make a copy with other values for some keys.

        Args:
            changes: New values by dotted key, such as `{"shocks.war.multiply": 3}`. None removes
                a key. A setting of a table, such as its `scale`, replaces the old setting.

        Returns:
            The new scenario, checked like any other.

        Examples:
            >>> load_scenario("austria").changed({"days": 31}).end
            datetime.date(2023, 1, 31)
        """
        document = with_changes(self.packed.document(self.inputs.document.name), changes)
        # Clean tables raise no notices, so those of the tables that stay are carried over.
        kept = (table for key, table in self.inputs.tables.items() if not document.was_changed(key))
        return Scenario(document, (), [notice for table in kept for notice in table.notices])

    def without_shocks(self) -> "Scenario":
        """Make the baseline against which the effect of the shocks is measured.

        Returns:
            A copy with no shocks. It keeps the nationalities that only a shock brings.

        Examples:
            >>> baseline = load_scenario("austria-shock").without_shocks()
        """
        nationalities = self.resolved.labels.dimensions["nationality"]
        changes: dict[str, Any] = {"shocks": None, "new_nationalities": nationalities}
        settings = self.inputs.settings
        if settings.new_group_key and settings.life_course_key == settings.new_group_key:
            changes["life_course"] = True
        return self.changed(changes)

    def save(self, folder: str | Path) -> Path:
        """Write `scenario.yaml` with clean copies of its tables.

        Args:
            folder: Where to write them. It is made if need be, and no file in it is replaced.

        Returns:
            The path of `scenario.yaml`.

        Examples:
            >>> path = load_scenario("city").save("my-city")
        """
        return self.packed.save(user_path(folder))

    def _table(self, key: str) -> pd.DataFrame | None:
        table = self.inputs.tables.get((key,))
        return None if table is None else table.frame.reset_index(drop=True).copy()

    @cached_property
    def packed(self) -> Packed:
        """The scenario with its clean tables, as a results file or a cluster gets it."""
        return Packed.of(self.inputs, self.name, self.resolved.boundaries)


@runtime_checkable
class HasScenario(Protocol):
    """What `fit` returns, or the results of a run."""

    @property
    def scenario(self) -> Scenario: ...


ScenarioLike: TypeAlias = Scenario | HasScenario | str | Path | Mapping[str, Any]


def load_scenario(source: ScenarioLike, changes: Mapping[str, Any] | None = None) -> Scenario:
    """Read and check a scenario.

    Args:
        source: A YAML file or its folder, the name of a bundled scenario, a dict whose tables may
            be DataFrames, or what `fit` returns.
        changes: New values by dotted key, as in `Scenario.changed`.

    Returns:
        The scenario. Its `notices` say what was assumed, dropped or merged.

    Raises:
        InputError: The scenario has faults. It lists all that were found.

    Examples:
        >>> load_scenario("austria", {"days": 30}).end
        datetime.date(2023, 1, 30)
    """
    if isinstance(source, HasScenario):
        source = source.scenario
    if isinstance(source, Scenario):
        return source.changed(changes) if changes else source
    faults: list[Fault] = []
    if isinstance(source, Mapping):
        document = Document(as_text(source), "scenario", Path.cwd())
    else:
        document, faults = read_document(*_find(source))
    return Scenario(with_changes(document, changes or {}), faults)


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
