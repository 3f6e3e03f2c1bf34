"""What can happen to people. This table drives the measures, events, shocks and storage."""

from typing import NamedTuple

from migrasim.engines import recording as counter


class Measure(NamedTuple):
    name: str
    counter: int
    effect: int  # on the stock
    less: int | None = None  # a counter to subtract


class Process(NamedTuple):
    name: str  # its key in a scenario, and part of its random address
    event: str
    measures: tuple[Measure, ...]


def _process(name: str, event: str, *measures: tuple[str, int, int] | Measure) -> Process:
    return Process(name, event, tuple(Measure(*each) for each in measures))


# A process's place here is its number in stored trajectories, so new ones go last.
PROCESSES = (
    _process("arrivals", "arrival", ("arrivals", counter.ARRIVALS, 1)),
    _process(
        "moves", "move", ("moves_in", counter.MOVES_IN, 1), ("moves_out", counter.MOVES_OUT, -1)
    ),
    _process("exits", "exit", ("exits", counter.EXITS, -1)),
    _process("ageing", "age", Measure("net_ageing", counter.AGED_IN, 1, counter.AGED_OUT)),
    _process("births", "birth", ("births", counter.BIRTHS, 1), ("mothers", counter.MOTHERS, 0)),
    _process("deaths", "death", ("deaths", counter.DEATHS, -1)),
    _process(
        "naturalisations",
        "naturalisation",
        ("naturalised_in", counter.NATURALISED_IN, 1),
        ("naturalised_out", counter.NATURALISED_OUT, -1),
    ),
    _process("capacity", "", ("turned_away", counter.TURNED_AWAY, 0)),
)
NUMBERS = {process.name: number for number, process in enumerate(PROCESSES)}
ARRIVE, MOVE, EXIT, AGE, BEAR, DIE, NATURALISE, _ = NUMBERS.values()

FLOWS = tuple(name for name in NUMBERS if name not in ("ageing", "capacity"))
"""Those that have a rate, and so take shocks and uncertainty."""
