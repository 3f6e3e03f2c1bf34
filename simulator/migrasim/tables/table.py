"""A clean table, and what was done to get it."""

import datetime
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import pandas as pd

from migrasim.arrays import Bools
from migrasim.exceptions import Fault, InputError, listed, suggest
from migrasim.tables.reading import HEAD_COUNTS, counted, quoted
from migrasim.tables.values.labels import REMAINDER, folded

_MOST_FAULTS = 10


@dataclass(frozen=True, eq=False)
class Table:
    """`frame` is indexed by each row's (first) number in the file, which is called `name`.

    `notices` count the rows that were dropped or merged, and `reading` says in one line how the
    file was read. `roles` gives our name for each of its headers, and "" for one that is not used.
    A stock that names its day has a `date`, the morning of the count; one that names only its year
    or month has that period's first and last day in `counted_within`. For each direction of flows,
    `absent` marks the rows whose 0 stands only because the other direction has such a row.
    """

    frame: pd.DataFrame
    name: str
    notices: list[str] = field(default_factory=list)
    reading: str = ""
    row_word: str = "row"
    roles: dict[str, str] = field(default_factory=dict)
    date: datetime.date | None = None
    counted_within: tuple[datetime.date, datetime.date] | None = None
    absent: dict[str, Bools] = field(default_factory=dict)
    titles: tuple[str, ...] = ()

    @property
    def summary(self) -> str:
        """Two or three lines: what each column was taken for, and the last period's sum."""
        headers: dict[str, list[str]] = {}
        for header, role in self.roles.items():
            headers.setdefault(role, []).append(header)
        unused = headers.pop("", [])
        taken = [f"{role} from {_some(names)}" for role, names in headers.items()]
        lines = [f"{self.name}: {listed(taken) or counted(len(self.frame), 'row')}"]
        lines += [f"  Not used: {quoted(*unused)}"] if unused else []
        period = " to ".join(self.last_period)
        when = f"Last {'period' if 'start' in self.frame else 'date'}, {period}"
        when = when if period else f"On {self.date}" if self.date else "In all"
        sums = listed(_sum_of(name, values) for name, values in self._last_counts.items())
        return "\n".join(lines + [f"  {when}: {sums}"] * bool(sums))

    @cached_property
    def _last_rows(self) -> pd.DataFrame:
        time = self.frame.get("start", self.frame.get("date"))
        return self.frame if time is None else self.frame[time == time.max()]

    @property
    def _last_counts(self) -> dict[str, pd.Series]:
        rows = self._last_rows
        if "flow" in rows and "count" in rows:
            return {str(flow): each["count"] for flow, each in rows.groupby("flow", sort=False)}
        return {e: rows[e] for e in HEAD_COUNTS if e in rows and rows[e].dtype.kind == "f"}

    @property
    def last_period(self) -> tuple[str, ...]:
        """The last date, or the first and last day of the last period."""
        times = [role for role in ("start", "end", "date") if role in self.frame]
        return tuple(str(self._last_rows[role].iloc[0])[:10] for role in times)

    @cached_property
    def totals(self) -> dict[str, float]:
        """The sum of each count or flow in the last period."""
        return {name: float(values.sum()) for name, values in self._last_counts.items()}

    @property
    def last_totals(self) -> str:
        """Such as "8,111 on 2023-01-01"."""
        sums = (f"{v:,.10g}" + f" {k}" * (len(self.totals) > 1) for k, v in self.totals.items())
        when = ("in all", "on ", "in ")[len(self.last_period)] + " to ".join(self.last_period)
        is_partial = any(each.hasnans for each in self._last_counts.values())
        return f"{' and '.join(sums)} {when}" + ", and some not known" * is_partial

    def renamed(self, name: str) -> "Table":
        def respelt(text: str) -> str:
            return text.replace(self.name, name, 1)

        notices = list(map(respelt, self.notices))
        return replace(self, name=name, notices=notices, reading=respelt(self.reading))

    def fault(self, row: object, problem: str, mend: str = "") -> Fault:
        return Fault(problem, self.name, f"{self.row_word} {row}" if self.row_word else "", mend)

    def check_labels(self, column: str, known: Iterable[str], known_from: str) -> None:
        """Refuse labels in `column` that are not among `known`, which `known_from` lists."""
        known = list(known)
        labels = self.frame[column].drop_duplicates()
        unknown = labels[~labels.isin(known)]
        faults = []
        for row, label in unknown.head(_MOST_FAULTS).items():
            problem = f"The {column} {quoted(label)} is not in {known_from}."
            faults.append(self.fault(row, problem, _nearest(label, column, known)))
        if (more := len(unknown) - _MOST_FAULTS) > 0:
            problem = f"{known_from} also lacks {counted(more, 'more label')} of the {column}."
            mend = "The table mapping can rename labels (`labels`) or leave them out (`where`)."
            faults.append(Fault(problem, self.name, mend=mend))
        if faults:
            raise InputError(*faults)

    def aligned(
        self,
        column: str,
        known: Iterable[str],
        known_from: str,
        aliases: Callable[[], Mapping[str, str]] = dict,
    ) -> "Table":
        """The table with the labels of `column` spelt as in `known`.

        Only case, spacing and the composition of accents may differ, unless `aliases` gives a label
        further names. Other labels are refused, as by `check_labels`.
        """
        known = list(known)
        unmatched = sorted(set(self.frame[column].unique()) - set(known))
        if not unmatched:
            return self
        spelling = {folded(alias): label for alias, label in aliases().items()}
        spelling |= {folded(label): label for label in known}
        changes = {old: spelling[folded(old)] for old in unmatched if folded(old) in spelling}
        labels = self.frame[column]
        respelt = labels.map(changes).where(labels.isin(list(changes)), labels).astype(labels.dtype)
        table = replace(self, frame=self.frame.assign(**{column: respelt.array}))
        table.check_labels(column, known, known_from)
        notice = f"{self.name}: Respelt {counted(len(changes), 'label')} as in {known_from}, "
        notice += f"such as {quoted(unmatched[0])} to {quoted(changes[unmatched[0]])}."
        return replace(table, notices=[*self.notices, notice])


def _some(headers: list[str]) -> str:
    if len(headers) <= 4:
        return quoted(*headers)
    return f"{len(headers):,} columns ({quoted(headers[0])} to {quoted(headers[-1])})"


def _sum_of(name: str, values: pd.Series) -> str:
    unknown = int(values.isna().sum())
    if unknown == len(values):
        return f"{name} not known"
    more = f" and {counted(unknown, 'cell')} not known" if unknown else ""
    return f"{name} {values.sum():,.10g}{more}"


def _nearest(label: str, column: str, known: list[str]) -> str:
    if label == REMAINDER:
        mend = "It holds the people of a stated total whom its parts leave out. Add it there, or "
        return f"{mend}leave the total out: `where: {{{column}: {{not: TOTAL}}}}`, by its label."
    if label.isdigit():
        for other in known:
            if other.lstrip("0") == label.lstrip("0"):
                setting = f"digits: {{{column}: {max(len(label), len(other))}}}"
                mend = f"Did you mean '{other}'? Spreadsheets drop the leading zeros of codes: to "
                return f"{mend}put them back, add `{setting}` where they are lacking."
    # Comparing is slow, and a slip seldom changes both ends of a label.
    alike = [each for each in known if each[:1] == label[:1] or each[-2:] == label[-2:]]
    return suggest(label, known if len(known) < 5_000 or not alike else alike[:5_000])
