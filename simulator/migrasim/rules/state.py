"""What a rule sees of a replicate, and how it changes the rates."""

import datetime as dt
from collections.abc import Mapping
from functools import cached_property
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from migrasim.arrays import Bools, Ints
from migrasim.engines.steering import HIGHEST_FACTOR, Multiplier, SteeredSimulation, factors_of
from migrasim.exceptions import Fault, InputError, suggest
from migrasim.model.model import Model
from migrasim.sampling.streams import address
from migrasim.scenario.people.cohorts import Ages
from migrasim.scenario.people.selection import chosen_labels

Selectors = Mapping[str, Any]


class Factor(NamedTuple):
    """One call of `State.multiply`, as results store it."""

    period: int
    rule: str
    flow: str
    factor: float
    where: dict[str, list[str]]


class Selector:
    """Finds the groups and places that keys and labels choose. Rules ask often, so it remembers."""

    def __init__(self, model: Model, ages: Ages) -> None:
        self.model, self._labels, self._ages = model, model.labels, ages
        self._found: dict[str, tuple[Bools, Bools]] = {}

    def key(self, name: str) -> str:
        """Return the key that a name stands for, and refuse an unknown one."""
        keys = [*self._labels.dimensions, *self._labels.place_keys]
        if name not in (*keys, "age"):
            raise InputError(Fault(f"There is no key '{name}'.", mend=suggest(name, keys)))
        return name if name in keys else "cohort"

    def __call__(self, where: dict[str, list[str]]) -> tuple[Bools, Bools]:
        if (text := repr(where)) not in self._found:
            labels = self._labels
            groups, places = (np.ones(each, bool) for each in self.model.stock.shape)
            for name, given in where.items():
                chosen = chosen_labels(given, key := self.key(name), labels, self._ages)
                if key in labels.dimensions:
                    groups &= labels.groups[key].isin(chosen).to_numpy()
                else:
                    places &= labels.places[key].isin(chosen).to_numpy()
            self._found[text] = groups, places
        return self._found[text]

    def multiplier(self, factor: Factor) -> Multiplier:
        """Return a factor in the form that engines take."""
        return Multiplier(factor.flow, factor.factor, *self(factor.where))


class Period:
    """The start of one recorded period in one replicate. All rules share it."""

    def __init__(
        self, simulation: SteeredSimulation, select: Selector, seed: int, replicate: int
    ) -> None:
        self.select, self.seed, self.replicate = select, seed, replicate
        self._simulation, self._day = simulation, simulation.day
        calendar = select.model.calendar
        self.number = int(calendar.period_of_day[self._day])
        self.date = calendar.start + dt.timedelta(self._day)
        self.factors: list[Factor] = []
        self.is_over = False

    def check_open(self) -> None:
        """Refuse a state that a rule has kept from an earlier call."""
        if self.is_over:
            problem = f"The state of {self.date} was kept, but the run has gone on."
            raise InputError(Fault(problem, mend="Keep its numbers in `state.memory` instead."))

    @cached_property
    def stock(self) -> Ints:
        """The residents, shaped (groups, places). They are counted only if a rule asks."""
        self.check_open()
        return self._simulation.stock()


class State:
    """One replicate on the first morning of a recorded period, as a rule sees it.

    A rule is a function that takes a state. Keys choose people as in a shock: by `nationality`,
    `cohort` (or `age`), `place` and attributes, each with one label or a list of them.

    Attributes:
        date: The period's first day.
        replicate: The replicate's number, from 0.
        memory: A dict that is empty as a replicate begins, and that this rule gets again in each
            of its periods. Replicates run side by side, so a rule must keep nothing elsewhere.

    Examples:
        >>> import migrasim
        >>> def slow_when_crowded(state: migrasim.State) -> None:
        ...     if state.count(place="Harbour", cohort="6-14") > 1500:
        ...         state.multiply("arrivals", 0.5, place="Harbour")
        >>> results = migrasim.run("city", replicates=2, rules=[slow_when_crowded])
    """

    def __init__(self, period: Period, rule: str, memory: dict[Any, Any]) -> None:
        self._period, self._rule = period, rule
        self.date: dt.date = period.date
        self.replicate: int = period.replicate
        self.memory = memory

    def __repr__(self) -> str:
        return f"<State of replicate {self.replicate} on {self.date}>"

    @cached_property
    def rng(self) -> np.random.Generator:
        """Random numbers that follow from the seed, the replicate, the date and the rule's name."""
        seed = address(self._period.seed, self.replicate, "rule", self._rule, str(self.date))
        return np.random.default_rng(int(seed))

    def count(self, /, **where: Any) -> int:
        """Count the residents.

        Args:
            **where: Whom to count, such as `place="Harbour", cohort="6-14"`. By default, all.

        Returns:
            Their number.

        Examples:
            >>> state.count(nationality=["Overseas", "Neighbouring"])  # doctest: +SKIP
        """
        groups, places = self._period.select(_listed(where))
        return int(self._period.stock[groups][:, places].sum(dtype=np.int64))

    def table(self, /, by: str | list[str] | tuple[str, ...] = (), **where: Any) -> pd.DataFrame:
        """Tabulate the residents.

        Args:
            by: The keys to split by, as a list or with commas between them.
            **where: Whom to count. By default, all.

        Returns:
            The keys and `count`, with a row for each combination of labels, even an empty one.

        Examples:
            >>> state.table(by="place", cohort="6-14")  # doctest: +SKIP
        """
        select, given = self._period.select, by.split(",") if isinstance(by, str) else by
        keys = {name.strip(): select.key(name.strip()) for name in given if name.strip()}
        labels, stock, parts = select.model.labels, self._period.stock, []
        codings = labels.group_coding([*keys.values()]), labels.place_coding([*keys.values()])
        for members, coding, chosen in zip(
            (labels.groups, labels.places), codings, select(_listed(where)), strict=True
        ):
            order = np.flatnonzero(chosen)[np.argsort(coding.codes[chosen], kind="stable")]
            firsts = np.unique(coding.codes[order], return_index=True)[1]
            stock = np.add.reduceat(stock[order], firsts, dtype=np.int64).T
            parts.append((members, order[firsts]))
        columns = {}
        for name, key in keys.items():
            members, rows = parts[axis := int(key not in labels.dimensions)]
            columns[name] = members[key].to_numpy()[rows[np.indices(stock.shape)[axis].ravel()]]
        return pd.DataFrame(columns | {"count": stock.ravel()})

    def multiply(self, flow: str, factor: float, /, **where: Any) -> None:
        """Multiply the rate of a process until this period ends, as a shock's `multiply` would.

        Factors that overlap multiply. People whom a shock's `add` brings keep their number.

        Args:
            flow: A process of the scenario, such as "arrivals", or the name of a transition.
            factor: From 0 to 64.
            **where: For whom. An arrival's place is where they would settle, and anybody else's
                is where they live. By default, for all.

        Examples:
            >>> state.multiply("exits", 2, place="Harbour")  # doctest: +SKIP
        """
        period, flows = self._period, self._period.select.model.processes
        period.check_open()
        if flow not in flows:
            raise InputError(
                Fault(f"The scenario has no '{flow}'.", mend=suggest(str(flow), flows))
            )
        if not (isinstance(factor, Real) and 0 <= float(factor) <= HIGHEST_FACTOR):
            raise InputError(Fault(f"A factor lies from 0 to {HIGHEST_FACTOR}, not at {factor!r}."))
        new = Factor(period.number, self._rule, flow, float(factor), _listed(where))
        period.select(new.where)
        if new.factor != 1:
            period.factors.append(new)


def check_products(multipliers: list[Multiplier]) -> None:
    """Refuse factors that together pass the highest."""
    if sum(each.factor > 1 for each in multipliers) > 1:
        for flow, factors in factors_of(multipliers).items():
            if factors.max() > HIGHEST_FACTOR:
                problem = f"The factors on {flow} multiply to {factors.max():,.4g}."
                raise InputError(Fault(problem, mend=f"The highest is {HIGHEST_FACTOR}."))


def _listed(where: Selectors) -> dict[str, list[str]]:
    """Return the selectors with a list of texts for each key."""
    listed = {}
    for key, given in where.items():
        labels = [str(each) for each in ([given] if np.isscalar(given) else given)]
        listed[key] = sorted(labels) if isinstance(given, set | frozenset) else labels
    return listed
