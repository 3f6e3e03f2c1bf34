"""Reading by trial: every answer to a question is tried before it is taken or offered.

A reader raises a `Question` where a file leaves something open. Each answer is a table mapping,
which is read in turn, down to a table that passes the reader's checks.
"""

import time
from collections.abc import Callable
from dataclasses import replace
from itertools import zip_longest
from typing import Any, NamedTuple

from migrasim.exceptions import Fault, InputError
from migrasim.tables import reading as readings
from migrasim.tables.reading import Answer, Question, Reading, offer, setting_text
from migrasim.tables.source import Source, settings_of
from migrasim.tables.table import Table

_TOLERANCE = 0.02
_DEAD_END = "No setting that was tried leads to a table."
_MOST_OFFERS, _MOST_DEPTH = 5, 4
_MOST_TRIALS, _MOST_SECONDS = 80, 10


class _Outcome(NamedTuple):
    """The tables that a mapping leads to, each with its answer. `error` is None if one is sure."""

    tables: list[tuple[Answer, Table]]
    error: InputError | None = None
    untried: tuple[Answer, ...] = ()


def read_by_trial(source: Source, reader: Callable[[Reading], Table]) -> Table:
    """The one reading that passes, or the one that meets `expect`. Otherwise a question."""
    trials = _Trials(source, reader)
    first = trials.first
    outcome = trials.follow(offer(""), 0)
    if (expected := first.mapping.expect) is not None and outcome.tables:
        outcome = trials.nearest(expected, outcome)
    if outcome.error:
        raise _with_offers(outcome, outcome.error, first) from None
    answer, table = outcome.tables[0]
    if not answer.settings:
        return table
    reason = "no other has another total" if expected is None else "it meets `expect`"
    notice = f"{first.name}: Took the reading `{setting_text(answer.settings)}`, as {reason}."
    return replace(table, notices=[notice, *table.notices])


class _Trials:
    def __init__(self, source: Source, reader: Callable[[Reading], Table]) -> None:
        self.first, self.given = readings.reading_for(source), settings_of(source)
        self.reader, self.seen = reader, list[Any]()
        self.deadline = float("inf")
        self.alternatives: list[Answer] = []

    def _has_time(self) -> bool:
        return len(self.seen) <= _MOST_TRIALS and time.process_time() < self.deadline

    def follow(self, answer: Answer, depth: int) -> _Outcome:
        """Reads with an answer's settings, and goes on with the answers to any further question."""
        self.seen.append(answer.settings)
        try:
            with readings.reading_of(answer.applied_to(self.given)) as reading:
                reading.cache = self.first.cache
                table = self.reader(reading)
        except InputError as error:
            fault = error.faults[0]
            if not isinstance(fault, Question) or len(error.faults) > 1 or depth > _MOST_DEPTH:
                return _Outcome([], error.with_traceback(None))
            return self._branches(answer, fault, error.with_traceback(None), depth)
        self.alternatives += reading.alternatives * (not depth)
        return _Outcome([(replace(answer, sum=next(iter(table.totals.values()), None)), table)])

    def _branches(self, above: Answer, fault: Question, error: InputError, depth: int) -> _Outcome:
        self.deadline = min(self.deadline, time.process_time() + _MOST_SECONDS)
        is_thorough = fault.is_proposal or self.first.mapping.expect is not None
        enough = _MOST_TRIALS if is_thorough else 2 if depth else _MOST_OFFERS
        pending = [e for e in map(above.then, fault.choices) if e.settings not in self.seen]
        live: list[_Outcome] = []
        failure = ""
        while pending and len(live) < enough and self._has_time():
            outcome = self.follow(answer := pending.pop(0), depth + 1)
            live += [outcome] * bool(outcome.tables)
            if outcome.error and not failure:
                after = outcome.error.faults[0]
                mend = after.mend.partition(_DEAD_END)[0]
                failure = f"With `{setting_text(answer.settings)}`: {after.problem} {mend}"
        if not live:
            mend = f"{fault.mend} {_DEAD_END} {failure}" if failure else fault.mend
            mend += "".join(f" Not tried: `{setting_text(e.settings)}`." for e in pending[:2])
            plain = Fault(fault.problem, fault.file, fault.where, mend.strip())
            return _Outcome([], _with_fault(error, plain))
        tables = [e for row in zip_longest(*(each.tables for each in live)) for e in row if e]
        if fault.is_proposal and not pending and not live[0].error and _agree(tables):
            return live[0]
        return _Outcome(tables, error, tuple(pending) * (len(tables) >= _MOST_OFFERS))

    def nearest(self, expected: float, outcome: _Outcome) -> _Outcome:
        """Of the readings that were found, and of others, those that come nearest to a total."""

        def miss(found: tuple[Answer, Table], scale: float = 1) -> float:
            totals = found[1].totals.values()
            return min((abs(each * scale - expected) for each in totals), default=float("inf"))

        tables, slack = outcome.tables, _TOLERANCE * expected
        factors = [(e[0], n) for e in tables for n in (1000, 1_000_000) if miss(e, n) <= slack]
        factors = [(e, n) for e, n in factors if "scale" not in e.applied_to(self.given)]
        scaled = [answer.then(offer(f"times {n:,}", scale=n)) for answer, n in factors]
        for answer in [*scaled[:1], *self.alternatives]:
            if min(map(miss, tables)) > slack and self._has_time():
                tables = [*tables, *self.follow(answer, 1).tables]
        if (least := min(map(miss, tables))) > slack:
            problem = f"No reading comes within 2% of the expected total, {expected:,.10g}."
            question = self.first.question(f"{problem} Correct `expect`, or leave it out.", [])
            return _Outcome(tables, question)
        best = [each for each in tables if miss(each) == least]
        return _Outcome(best, None if _agree(best) else outcome.error)


def _agree(tables: list[tuple[Answer, Table]]) -> bool:
    """Whether readings have the same totals for the same period, and do not differ in meaning."""
    meanings = ("ages", "labels", "date_order", "period", "sheet")
    kinds = {str([t.totals, t.last_period, *map(e.settings.get, meanings)]) for e, t in tables}
    return len(kinds) == 1 and bool(tables[0][1].totals)


def _with_offers(outcome: _Outcome, error: InputError, reading: Reading) -> InputError:
    """The question, with the setting and the last total of its first answers."""
    fault, offers = error.faults[0], list[str]()
    if not outcome.tables or not isinstance(fault, Question):
        return error
    for answer, table in outcome.tables[:_MOST_OFFERS]:
        setting = setting_text(answer.settings)
        how = f"say `{setting}`" if offers else reading.option(setting)
        totals = f" ({table.last_totals})" if table.totals else ""
        as_it_stands = f"As it stands: {table.last_totals}."
        offers.append(f"For {answer.label}{totals}, {how}." if setting else as_it_stands)
    choices = (*(answer for answer, _ in outcome.tables if answer.settings), *outcome.untried)
    if (more := len(outcome.tables) + len(outcome.untried) - len(offers)) > 0:
        offers.append(f"Likewise for {more:,} more.")
    mend = " ".join([*offers, fault.mend]).strip()
    return _with_fault(error, replace(fault, mend=mend, choices=choices))


def _with_fault(error: InputError, fault: Fault) -> InputError:
    error.faults = error.args = (fault,)
    return error
