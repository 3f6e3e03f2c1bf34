"""What can happen to people, as data. This table drives the engines, measures and storage."""

from collections.abc import Iterable
from typing import Literal, NamedTuple

Effect = Literal["enter", "give_birth", "leave", "move", "change_stratum", "join", "come_back"]
"""What an event does. An engine knows these few effects, and no process by its name."""


class Measure(NamedTuple):
    """A flow that results report. It is read from the counter of its name."""

    name: str
    sign: int
    """Whether it adds to the stock (1), takes from it (-1), or does neither (0)."""
    difference: tuple[str, str] | None = None
    """Two counters that it is the difference of, in place of its own."""


class ProcessType(NamedTuple):
    """A kind of event: its effect on a person, and the counters that record it."""

    name: str
    """Its key in a scenario, and part of its random address."""
    event: str
    """What trajectories call one event."""
    effect: Effect | None
    """None for ageing and capacity, which have no rate."""
    counts_in: str = ""
    """The counter of the group and place that a person enters."""
    counts_out: str = ""
    """The counter of the group and place that a person leaves. For a birth, the mother's."""
    other_measures: tuple[Measure, ...] = ()
    counts_also: str = ""
    """A further counter of those in `counts_in`, which tells them from the others there."""

    @property
    def measures(self) -> tuple[Measure, ...]:
        """The measures that a run with this process has."""
        out = Measure(self.counts_out, 0 if self.effect == "give_birth" else -1)
        every: tuple[Measure, ...] = (Measure(self.counts_in, 1), out, Measure(self.counts_also, 0))
        every += self.other_measures
        return tuple(each for each in every if each.name)


_NET_AGEING = Measure("net_ageing", 1, ("aged_in", "aged_out"))

# The order of events here is their number in stored trajectories, so new ones go last.
PROCESSES = (
    ProcessType("arrivals", "arrival", "enter", counts_in="arrivals"),
    ProcessType("moves", "move", "move", "moves_in", "moves_out"),
    ProcessType("exits", "exit", "leave", counts_out="exits"),
    ProcessType("ageing", "age", None, other_measures=(_NET_AGEING,)),
    ProcessType("births", "birth", "give_birth", "births", "mothers"),
    ProcessType("deaths", "death", "leave", counts_out="deaths"),
    ProcessType(
        "naturalisations", "naturalisation", "change_stratum", "naturalised_in", "naturalised_out"
    ),
    ProcessType("capacity", "", None, other_measures=(Measure("turned_away", 0),)),
)
BY_NAME = {each.name: each for each in PROCESSES}
EVENT_NUMBERS = {name: at for at, name in enumerate(each.name for each in PROCESSES if each.event)}
EVENTS = (*(each.event for each in PROCESSES if each.event), "start")
"""The events of every model by their numbers. Those of its further processes follow."""

# Further processes, which a model has only if its scenario asks for them.
RETURNS = ProcessType("returns", "return", "come_back", "arrivals", counts_also="returns")
DEATHS_ABROAD = ProcessType("deaths abroad", "death_abroad", "leave")
JOINING = ProcessType("joining", "join", "join", "arrivals", counts_also="joined")


def status_change(name: str) -> ProcessType:
    """Return the process of one of a scenario's `transitions`."""
    return ProcessType(name, name, "change_stratum", f"{name}_in", f"{name}_out")


FIXED_MEASURES = {
    each.name: each for kind in (*PROCESSES, RETURNS, JOINING) for each in kind.measures
}
"""All measures but those that a scenario's `transitions` name."""


def transitions_in(measures: Iterable[str]) -> list[str]:
    """Return the names of the scenario's `transitions` whose measures are among these."""
    return [name[:-3] for name in measures if name.endswith("_in") and name not in FIXED_MEASURES]


def sign_of(measure: str) -> int:
    """Return whether a flow adds to the stock (1), takes from it (-1), or does neither (0)."""
    if measure in FIXED_MEASURES:
        return FIXED_MEASURES[measure].sign
    return 1 if measure.endswith("_in") else -1


FLOWS = tuple(each.name for each in PROCESSES if each.effect)
"""The processes that have a rate, and so take shocks and uncertainty."""
DAILY_FLOWS = ("arrivals", "exits", "moves")
"""Those that a model in daily steps can have."""
COMMON_COUNTERS = (
    "arrivals",
    "exits",
    "moves_in",
    "moves_out",
    "aged_in",
    "aged_out",
    "unmet_exits",
    "turned_away",
)
"""The counters of every model. Those of its further processes follow."""
