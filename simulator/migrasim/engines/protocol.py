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
        """The counts so far, shaped (counters, periods, groups)."""

    @property
    def by_cell(self) -> Ints:
        """The counts so far, shaped (counters, periods, rows, columns) as the grouping says."""

    @property
    def by_year(self) -> Ints:
        """The counts so far, by the second grouping, `yearly`."""

    @property
    def unmet(self) -> dict[str, int]:
        """By process, the counted events so far for which nobody was eligible."""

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
    most_trajectory_rows: ClassVar[int]
    """Larger trajectories are stored only on request."""
    events_per_stored_cell: ClassVar[int]
    """How many events it draws in the time that storing one count takes; 0 to store freely."""

    model: Model
    expected_events: float
    """Roughly how many events one replicate draws."""

    def __init__(self, model: Model) -> None:
        """Pack a model. Raise `InputError` if a replicate would pass the limits on its size."""

    def simulation(
        self, grouping: Grouping, *, log_events: bool = False, yearly: Grouping | None = None
    ) -> Simulation:
        """Return a new simulation that counts by `grouping`, and also by `yearly` if given."""

    def replicate_bytes(self, log_events: bool) -> int:
        """Return about the most memory that one replicate's people and rates take."""

    def agent_numbers(self, log: Records) -> tuple[Ints, dict[str, Ints]]:
        """Return the order that sorts logged events by person, and their `agent` in that order.

        No shock changes anybody's number. With births there is a column `mother` too.
        """
