"""What can happen to people, as data. This table drives the engines, measures and storage."""

from typing import Literal, NamedTuple

Effect = Literal["enter", "give_birth", "leave", "move", "change_stratum"]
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

    @property
    def measures(self) -> tuple[Measure, ...]:
        """The measures that a run with this process has."""
        out = Measure(self.counts_out, 0 if self.effect == "give_birth" else -1)
        every = (Measure(self.counts_in, 1), out, *self.other_measures)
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
