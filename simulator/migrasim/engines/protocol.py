"""What every engine offers. Nothing above this package needs to know which one runs."""

from typing import ClassVar, Protocol

from migrasim.arrays import Ints, Records
from migrasim.engines.recording import Grouping
from migrasim.model.model import Model, Need


class Simulation(Protocol):
    """Runs replicates of a model, one after another, on one thread.

    Counts have `model.counters` on their first axis, which may stop after the last that is used.
    """

    model: Model
    day: int
    """How many days of the replicate have been run."""

    def start(self, seed: int, replicate: int) -> None:
        """Begin a replicate on its first morning."""

    def advance(self, days: int) -> None:
        """Run so many more days, or up to the last. Steps of any size give the same outcome."""

    @property
    def by_group(self) -> Ints:
        """The counts of events so far, shaped (kinds of event, periods, population groups)."""

    @property
    def by_cell(self) -> Ints:
        """The counts of events so far, shaped (kinds of event, periods, groups, places).

        Days, groups and places are merged as the simulation's `grouping` says.
        """

    @property
    def by_year(self) -> Ints:
        """The counts of events so far, shaped (kinds of event, years, groups, places).

        Days, groups and places are merged as the simulation's `yearly` grouping says.
        """

    @property
    def unmet(self) -> dict[str, int]:
        """How many events did not happen because nobody was eligible, by process such as "exits".

        This arises where a scenario gives a number of events rather than a rate per person.
        """

    def events(self) -> Records:
        """Return the logged events so far, in order of time for each person."""


class Engine(Protocol):
    """A way to run models. An instance holds one model, packed into arrays that threads share."""

    name: ClassVar[str]
    abilities: ClassVar[frozenset[Need]]
    """It can run a model if all the model's needs are among these."""
    draws: ClassVar[str]
    """Stored files replay by these draws. A change to any needs a new name, with the old kept."""
    resumes: ClassVar[bool]
    """Whether `advance` goes on from the last day. If not, it reruns from the first."""
    has_agents: ClassVar[bool]
    """Whether it follows single people. If not, it logs no events, and counts whole years only."""
    most_trajectory_rows: ClassVar[int]
    """Larger trajectories are stored only on request."""
    events_per_stored_cell: ClassVar[int]
    """How many events it draws in the time that storing one count takes; 0 to store freely."""

    model: Model
    count_type: str
    """The NumPy type of its counts, and of any sum of them: "<i4", "<i8" or "<f8"."""
    expected_events: float
    """Roughly how many events one replicate draws."""

    def __init__(self, model: Model) -> None:
        """Turn a model into arrays. Raise `InputError` if a replicate would be too large."""

    def simulation(
        self, grouping: Grouping, *, log_events: bool = False, yearly: Grouping | None = None
    ) -> Simulation:
        """Return a new simulation of the model, which can run one replicate after another.

        `grouping` says which days, groups and places are counted together, and `yearly` asks for a
        second such table. With `log_events`, every single event is kept too.
        """

    def replicate_bytes(self, log_events: bool) -> int:
        """Return about the most memory that one replicate's people and rates take."""

    def agent_numbers(self, log: Records) -> tuple[Ints, dict[str, Ints]]:
        """Number the people in a `log` of events, so that no shock changes anybody's number.

        It returns the indices that sort the log by person, and columns in that order: `agent`, the
        person's number, with births `mother`, and with relatives `sponsor`.
        """
