"""An engine that stops another at each recorded period, and puts the rules' factors in force."""

from collections.abc import Callable, Mapping
from typing import Any

from migrasim.engines.choosing import steered_simulation
from migrasim.engines.protocol import Engine
from migrasim.engines.recording import Grouping
from migrasim.engines.steering import SteeredSimulation
from migrasim.rules.functions import Rule, RuleError, call, trace_of
from migrasim.rules.state import Factor, Period, Selector, State, check_products

StoredFactors = Callable[[int], list[Factor]]
"""Gives the factors that were in force in a replicate."""


class RuledSimulation:
    """A simulation under rules, or under the factors that rules once gave.

    It is an `engines.protocol.Simulation`, whose counts are those of the simulation inside it.
    """

    def __init__(
        self,
        inner: SteeredSimulation,
        select: Selector,
        rules: Mapping[str, Rule],
        stored: StoredFactors | None,
    ) -> None:
        self._inner, self._select, self._rules, self._stored = inner, select, rules, stored
        self._calendar = select.model.calendar

    def __getattr__(self, name: str) -> Any:
        return getattr(self._inner, name)

    def start(self, seed: int, replicate: int) -> None:
        """Begin a replicate on its first morning."""
        self._inner.start(seed, replicate)
        self._seed, self._replicate, self._next_start = seed, replicate, 0
        self._memories: dict[str, dict[Any, Any]] = {name: {} for name in self._rules}
        self._in_force: list[tuple[Any, ...]] = []
        self._by_period: dict[int, list[Factor]] = {}
        for each in self._stored(replicate) if self._stored else ():
            self._by_period.setdefault(each.period, []).append(each)
        self.factors: list[Factor] = []
        """All that have been in force so far."""

    def advance(self, days: int) -> None:
        """Run so many more days, or up to the last."""
        inner = self._inner
        stop = min(inner.day + days, self._calendar.days)
        while inner.day < stop:
            if inner.day == self._next_start:
                self._begin(Period(inner, self._select, self._seed, self._replicate))
            inner.advance(min(stop, self._next_start) - inner.day)

    def _begin(self, period: Period) -> None:
        """Call each rule, and put the period's factors in force."""
        period.factors += self._by_period.get(period.number, ())
        for name, rule in self._rules.items():
            try:
                call(rule, State(period, name, self._memories[name]))
                check_products(list(map(self._select.multiplier, period.factors)))
            except Exception as error:
                raise RuleError(name, period.replicate, period.date, trace_of(error)) from error
        period.is_over = True
        self.factors += period.factors
        if (wanted := [each[2:] for each in period.factors]) != self._in_force:
            self._inner.multiply(list(map(self._select.multiplier, period.factors)))
            self._in_force = wanted
        self._next_start = int(self._calendar.period_last_days[period.number]) + 1


class RuledEngine:
    """An `engines.protocol.Engine` that is the one inside it, but for its simulations."""

    def __init__(
        self,
        inner: Engine,
        select: Selector,
        rules: Mapping[str, Rule],
        stored: StoredFactors | None,
    ) -> None:
        self._inner, self._steering = inner, (select, rules, stored)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._inner, name)

    def simulation(
        self, grouping: Grouping, *, log_events: bool = False, yearly: Grouping | None = None
    ) -> RuledSimulation:
        """Return a new simulation that counts by `grouping`, and also by `yearly` if given."""
        inner = steered_simulation(self._inner, grouping, log_events, yearly)
        return RuledSimulation(inner, *self._steering)

    def replicate_bytes(self, log_events: bool) -> int:
        """Return about the most memory that a replicate takes, with all its people kept."""
        people = self._inner.model.group_sizes.sum() + self._inner.expected_events / 2
        each = 0 if self._inner.resumes else 100 + 50 * len(self._inner.model.transitions)
        return max(2 * self._inner.replicate_bytes(log_events), int(people * each))
