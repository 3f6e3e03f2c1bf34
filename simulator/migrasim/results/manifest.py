"""What a results file says about itself."""

import datetime as dt
from typing import Literal

from pydantic import BaseModel

from migrasim.model.processes import EVENTS
from migrasim.results.measures import kept_measures
from migrasim.rules.scenarios import rule_names
from migrasim.scenario.loading import Scenario
from migrasim.scenario.people.cohorts import age_bands
from migrasim.scenario.schema import Every
from migrasim.scenario.storage import joint_keys
from migrasim.version import __version__

FORMAT_VERSION = 3
"""The newest format. A file of 32-bit counts has nothing that format 2 lacks, and is marked so."""


class Manifest(BaseModel):
    """All that reading the stored counts needs, so that they open without the scenario."""

    migrasim_version: str
    fingerprint: str
    name: str
    description: str
    synthetic: str
    notices: list[str]
    seed: int
    replicates: int
    start: dt.date
    days: int
    every: Every
    dimensions: dict[str, list[str]]
    age_bands: dict[str, tuple[int, int | None]]
    measures: tuple[str, ...]
    has_uncertainty: bool
    tables: list[str]
    # Format 1 lacks the rest.
    draws: str = "pools-1"
    interacts: bool = False
    years: str = "calendar"
    joint_keys: list[str] = []
    """The keys of groups in the counts by year and place; with none, there are no such counts."""
    # Format 2 lacks the rest.
    count_type: Literal["<i4", "<i8", "<f8"] = "<i4"
    """The NumPy type of the counts. A central run has fractions of people."""
    further_events: tuple[str, ...] = ()
    """The events of the scenario's transitions, relatives and returns, which follow the fixed."""
    knows_natives: bool = False
    """Whether its release told natives from migrants, to place a new nationality."""
    rules: list[str] = []
    """The names of the rules in Python, whose factors the file holds."""

    @property
    def events(self) -> tuple[str, ...]:
        """The names of events, by their numbers in stored trajectories."""
        return (*EVENTS, *self.further_events)

    @property
    def is_central(self) -> bool:
        """Whether the one replicate holds expected values."""
        return self.count_type == "<f8"

    @classmethod
    def of(cls, scenario: Scenario, notices: list[str]) -> "Manifest":
        resolved = scenario.resolved
        dimensions = resolved.labels.dimensions
        return cls(
            migrasim_version=__version__,
            fingerprint=scenario.packed.fingerprint(),
            name=scenario.name,
            description=scenario.description,
            synthetic=scenario.synthetic,
            notices=notices,
            seed=scenario.seed,
            replicates=scenario.replicates,
            start=scenario.start,
            days=scenario.days,
            every=scenario.inputs.settings.record.every,
            dimensions=dimensions,
            age_bands=dict(age_bands(dimensions["cohort"], scenario.inputs.settings.cohorts)),
            measures=kept_measures(resolved.model),
            has_uncertainty=resolved.model.is_uncertain,
            tables=list(scenario.packed.tables),
            draws=resolved.engine.draws,
            interacts=resolved.model.interacts,
            years=resolved.calendar.years,
            joint_keys=joint_keys(scenario),
            count_type=resolved.engine.count_type,  # type: ignore[arg-type]
            rules=rule_names(scenario),
            further_events=resolved.model.events[len(EVENTS) :],
            knows_natives=True,
        )
