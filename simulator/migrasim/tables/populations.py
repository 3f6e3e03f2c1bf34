"""Counts of a population by date, and the components of its change."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from migrasim.tables.assembling import detail_rows, finished, frame_by_keys
from migrasim.tables.cells import Cells, Column
from migrasim.tables.columns.periods import Days, check_overlaps, period_roles, periods
from migrasim.tables.columns.unknown import known_counts
from migrasim.tables.layout import publishers
from migrasim.tables.preparing import Base, check_filled, labelled, loaded
from migrasim.tables.reading import REFERENCE_TIMES, TIMES, Answer, Kind, Reading, offer, quoted
from migrasim.tables.source import Source
from migrasim.tables.table import Table
from migrasim.tables.trials import read_by_trial
from migrasim.tables.values import dates, names
from migrasim.tables.values.components import COMPONENTS, DERIVED, component_of, is_abroad
from migrasim.tables.values.labels import is_residual, names_a_total
from migrasim.tables.values.names import slug
from migrasim.tables.values.sexes import sex_of

_KEYS = ("place", "nationality", "cohort", "sex")
_POPULATION = Kind(
    _KEYS, ("count",), (*REFERENCE_TIMES, "day"), required=("count",), counts_residents=True
)
_COMPONENTS = Kind(_KEYS, ("count",), TIMES, ("flow",), ("flow", "count"), signed=True)
_ONE_COMPONENT = replace(_COMPONENTS, others=())
_OF_WHICH = {"arrivals": "moves_in", "exits": "moves_out"}
_YEARS_END = re.compile(
    r"(?i)year.?end|end of (the )?(year|period|month|quarter)|jahresende|fin d.année|årets slut|"
    r"\b(einde?|ende|fine?|final|slutet|konci?e?|koniec|lopussa)\b.{0,12}"
    r"\b(jaar|jahr|period|période|ann[oé]|año|året|rok)|年末|연말|\b31\.? ?12\b|"
    r"\b31(st|\.| de)? (d[eéi][czs]|joulu|grud|xii)|\bdec(ember|\.)? 31"
)
_MID_YEAR = re.compile(r"(?i)\bmid.?(year|\d{4})|jahresmitte")
_DAY_AND_MONTH = re.compile(
    r"(?i)(?<![\d.])(\d\d?)(?:st|nd|rd|th|er|°|º|\.)?(?: de)? ([^\W\d]{3,10})|"
    r"\b([^\W\d]{3,10})\.? (\d\d?)\b(?![.,-]\d)|(?<![\d.])(\d\d?)\.(\d\d?)\.(?!\d)"
)


def read_population(source: Source, *, base: Base = None) -> Table:
    """Read counts of residents by date. A count of 31 December is dated 1 January.

    Args:
        source: A path, a table mapping or a DataFrame.
        base: The folder from which a relative path starts.

    Returns:
        `date`, any of `place`, `nationality`, `cohort` and `sex`, and `count` (NaN if unknown).

    Examples:
        >>> import pandas as pd
        >>> rows = pd.DataFrame({"date": ["2022-12-31", "2023-12-31"], "count": [950, 980]})
        >>> read_population(rows).frame["date"].dt.year.tolist()
        [2023, 2024]
    """

    def reader(reading: Reading) -> Table:
        # The day of the count dates no row, and the years may still stand across the columns.
        fixed = dict(reading.mapping.fixed)
        day = (fixed.pop("day"), fixed.pop("month")) if {"day", "month"} <= {*fixed} else None
        publishers.infer_settings(reading, fixed=fixed)
        cells = publishers.with_groups_found(loaded(_POPULATION, base, reading), reading)
        cells = detail_rows(labelled(cells, _POPULATION, reading), _POPULATION, True, True, reading)
        publishers.check_whole_people(cells, reading)
        cells, days = count_dates(_with_sexes(cells, reading), day, reading)
        later = _after_the_last_number(days, cells, reading)
        cells, days = cells.without(later), days[~later]
        return finished(_counts({"date": days}, cells, _POPULATION, reading), reading)

    return read_by_trial(source, reader)


def read_components(source: Source, *, base: Base = None) -> Table:
    """Read births, deaths, migration and other components of population change.

    Args:
        source: A path, a table mapping or a DataFrame.
        base: The folder from which a relative path starts.

    Returns:
        `start`, `end` (inclusive), `flow`, any keys of a population, and `count` (NaN if unknown).
        A key that only other flows have is "". Only an `adjustment` can be negative.

    Examples:
        >>> import pandas as pd
        >>> rows = pd.DataFrame({"year": [2023], "births": 12, "deaths": 9})
        >>> sorted(read_components(rows).frame["flow"])
        ['births', 'deaths']
    """

    def reader(reading: Reading) -> Table:
        cells = loaded(_COMPONENTS, base, reading)
        publishers.find_components(cells, reading)
        cells = labelled(cells, _COMPONENTS, reading)
        if np.isnan(cells["count"].floats()).all():
            raise reading.refusal("Every count is withheld or empty.")
        flow = cells["flow"].as_text()
        found = _labels_by_component(flow, cells, reading)
        frames = [_component(e, cells.take(flow.passing(found[e].count)), reading) for e in found]
        frame = pd.concat(frames).sort_index(kind="stable")
        keys = [key for key in _KEYS if key in frame]
        frame = frame[["start", "end", "flow", *keys, "count"]].fillna(dict.fromkeys(keys, ""))
        reading.facts = list(dict.fromkeys(reading.facts))
        return finished(frame, reading)

    return read_by_trial(source, reader)


def _after_the_last_number(days: Any, cells: Cells, reading: Reading) -> Any:
    known = days[~np.isnan(cells["count"].floats())]
    if (later := days > (known if len(known) else days).max()).any():
        reading.notice(f"Left out the dates from {days[later].min()}, which have no number.")
    return later


def _counts(period: dict[str, Any], cells: Cells, kind: Kind, reading: Reading) -> pd.DataFrame:
    counts = cells["count"].floats()
    # One flow among others may be unknown throughout.
    if not (kind.signed and np.isnan(counts).all()):
        counts = known_counts(cells["count"], cells, kind, reading)
    return frame_by_keys(period, {"count": counts}, cells, kind, True, reading)


def _with_sexes(cells: Cells, reading: Reading) -> Cells:
    if not (column := cells.get("sex")):
        return cells
    labels = column.as_text().distinct()
    if len(labels) > 1 and any(map(is_residual, labels)):
        reading.notice("Summed over the sexes, as that of some people is not given.")
        reading.additive.add(column.header)
        return cells.with_role(column, "")
    sexes = {label: sex_of(label) for label in labels}
    initials = {label.upper() for label in labels}
    if initials == {"H", "M"} or (initials == {"V", "M"} and slug(column.header) == "sexo"):
        sexes = {label: "female" if label in "Mm" else "male" for label in labels}  # mujeres
    strange = [label for label in labels if not sexes[label]]
    if len(labels) == 1 and strange:
        reading.notice(f"All rows have the sex {quoted(*labels)}, which is read as both.")
        return cells.with_role(column, "")
    if strange or (len(initials) == len("".join(labels)) == 2 and len({*sexes.values()}) == 1):
        strange, both = strange or labels, ("female", "male")
        ways = [(each, dict.fromkeys(strange, each)) for each in both]
        if len(strange) == 2 == len(labels):
            ways = [(each[0], dict(zip(strange, each, strict=True))) for each in (both, both[::-1])]
        answers = [offer(f"{quoted(strange[0])} as {e}", labels={"sex": way}) for e, way in ways]
        problem = f"{quoted(*strange)} in {quoted(column.header)} is neither female nor male."
        answers.append(offer("the sum over the sexes", columns={"sex": "none"}))
        raise reading.question(problem, answers, cells.row_of(column.passing(strange.count)))
    if max(map(len, labels)) == 1:
        reading.facts.append("sex " + " and ".join(f"{e} as {sexes[e]}" for e in sorted(labels)))
    return cells.with_column(column, column.as_text().relabelled(map(str, sexes.values())))


def _labels_by_component(flow: Column, cells: Cells, reading: Reading) -> dict[str, list[str]]:
    check_filled([flow], cells, reading)
    found: dict[str, list[str]] = {}
    for label in flow.distinct():
        found.setdefault(component_of(label) or "", []).append(label)
    derived = found.pop(DERIVED, [])
    if strange := found.get("") or (not found and derived):
        renamed = {"flow": dict.fromkeys(strange, "adjustment")}
        problem = f"{quoted(*strange)} is none of the components: {', '.join(COMPONENTS)}."
        answers = [_without("the others", strange), offer("an adjustment, say", labels=renamed)]
        raise reading.question(problem, answers, cells.row_of(flow.passing(strange.count)))
    if derived:
        reading.notice(f"Left out {quoted(*derived)}: balances, rates and residents are no flows.")
    for name, labels in found.items():
        if len(labels) > 1 and name != "adjustment":
            problem = f"{quoted(*labels)} all seem to be {name}, and one may hold the others."
            answers = [_without(quoted(e), [x for x in labels if x != e]) for e in labels]
            together = offer("their sum", labels={"flow": dict.fromkeys(labels, name)})
            raise reading.question(problem, [*answers, together])
        if _OF_WHICH.get(name) in found and names_a_total(labels[0]) and not is_abroad(labels[0]):
            inner = found[_OF_WHICH[name]]
            apart = offer("two separate flows", labels={"flow": {labels[0]: name}})
            problem = f"{quoted(labels[0])} may hold {quoted(*inner)}."
            raise reading.question(problem, [_without("all of them as one", inner), apart])
        if labels != [name]:
            reading.facts.append(f"{name} from {quoted(*labels)}")
    return found


def _without(label: str, flows: list[str]) -> Answer:
    return offer(label, where={"flow": {"not": flows}})


def _component(name: str, cells: Cells, reading: Reading) -> pd.DataFrame:
    """Each flow is a table of its own, as births may have an age that exits lack."""
    count = cells["count"]
    if name != "adjustment" and (negative := count.floats() < 0).any():
        problem = f"{quoted(count.at(negative.argmax()))} is negative, which {name} cannot be."
        mend = "Correct it. Only an adjustment has a sign."
        raise reading.refusal(problem, mend, cells.row_of(negative))
    cells = cells.with_column(cells["flow"], replace(cells["flow"], role="", header="component"))
    cells = cells.with_columns(e for e in cells.columns if e.role not in _KEYS or any(e.distinct()))
    cells = _with_sexes(detail_rows(cells, _ONE_COMPONENT, True, True, reading), reading)
    start, end = periods(cells, reading, by_spacing=True)
    check_overlaps(start, end, np.zeros(len(cells), int), cells, reading)
    later = _after_the_last_number(start, cells, reading)
    period, cells = {"start": start[~later], "end": end[~later]}, cells.without(later)
    return _counts(period, cells, _ONE_COMPONENT, reading).assign(flow=name)


def count_dates(cells: Cells, said: tuple[str, str] | None, reading: Reading) -> tuple[Cells, Days]:
    """Each row's date. `said` is the day and month of the count, if the mapping gives them.

    A count that is given for an evening and the next morning is kept once.
    """
    roles = period_roles(cells, reading)
    start, end = periods(cells, reading, by_spacing=False)
    is_years = bool((end - start >= np.timedelta64(364, "D")).all())
    if said and not is_years:
        raise reading.refusal("`fixed` gives a day and month, but the dates are not bare years.")
    if said:
        days = _in_each_year(start, *said, reading)
    elif (start == end).all():
        days = start + cells[roles[-1]].matching(r"^mid\b")  # 30 June's evening
    else:
        days = _by_remarks(start, end, is_years, cells, reading)
        mend = f" For another day, {reading.option('fixed: {month: 12, day: 31}')}." * is_years
        reading.notice(f"Read {quoted(cells[roles[-1]].at(0))} as a count of {days[0]}.{mend}")
    evening = (days + 1).astype("datetime64[Y]") != days.astype("datetime64[Y]")
    if not evening.any():
        return cells, days
    reading.facts.append("31 December as 1 January")
    days = days + evening
    again = evening & np.isin(days, days[~evening])
    for day in np.unique(days[again]):
        counts = cells["count"].floats()
        night, morning = (np.nansum(counts[(days == day) & side]) for side in (evening, ~evening))
        if not np.isclose(night, morning, rtol=1e-9):
            label = cells[roles[-1]].at((again & (days == day)).argmax())
            both = f"{night:,.10g} and {morning:,.10g} people"
            problem = f"{day - 1} and {day} are one moment, but count {both}."
            raise reading.question(problem, [offer("the later", where={roles[-1]: {"not": label}})])
    return cells.without(again), days[~again]


def _by_remarks(start: Days, end: Days, is_years: bool, cells: Cells, reading: Reading) -> Days:
    """A title or header may name the day. If none does, it is the period's first."""
    headers = [text for each in cells.columns for text in (each.header, *each.levels)]
    headers += [each.at(0) for each in cells.having(["year"])]
    unused = [each for each in cells.unused if len(each.texts) == 1]
    texts = [*(f"{each.header} {each.at(0)}" for each in unused), *headers, *reading.remarks[:200]]
    for text in (each[:500] for each in texts if not names.OF_THE_FILE.search(each)):
        if _YEARS_END.search(text):
            return end if is_years else end + 1
        if is_years and _MID_YEAR.search(text):
            return _in_each_year(start, "1", "7", reading)
        spellings = ("{0}{3}{4}.{1}{2}{5}.2001".format(*e) for e in _DAY_AND_MONTH.findall(text))
        named = {span[0] for span in map(dates.span, spellings) if span and span[0] == span[1]}
        if is_years and len(named) == 1:
            day = named.pop()
            return _in_each_year(start, str(day.day), str(day.month), reading)
    return start


def _in_each_year(start: Days, day: str, month: str, reading: Reading) -> Days:
    span = dates.span(f"2001-{month:0>2}-{day:0>2}" if month.isdigit() else f"{day} {month} 2001")
    if not span:
        problem = f"There is no day {quoted(day)} of the month {quoted(month)} in every year."
        raise reading.refusal(problem, "Write it as `fixed: {month: 12, day: 31}`.")
    months = start.astype("datetime64[Y]").astype("datetime64[M]") + (span[0].month - 1)
    return months.astype("datetime64[D]") + (span[0].day - 1)
