"""A table of rates or counts by any of stratum, age, stay, place and year, as a layer."""

from dataclasses import dataclass, replace
from functools import partial
from typing import get_args

import numpy as np
import pandas as pd

from migrasim.arrays import Floats, Ints
from migrasim.exceptions import Fault, InputError, listed
from migrasim.limits import require_memory
from migrasim.model.calendar import Calendar
from migrasim.model.rates import AGE, DAY, PLACE, STAY, STRATUM, YEARS, Layer
from migrasim.model.strata import OLDEST, ages_within
from migrasim.scenario.blocks.processes import ProcessBlock, Weekday
from migrasim.scenario.people.cohorts import age_bands, span_of
from migrasim.scenario.people.naming import aligned
from migrasim.scenario.people.segments import stay_bands
from migrasim.scenario.people.setting import Setting
from migrasim.tables import Table, read_values
from migrasim.tables.values.ages import Band

_OLD_AGE = 79
"""A table of rates that ends at this age or later means its last band for all who are older."""


@dataclass(frozen=True, eq=False)
class Schedule:
    layer: Layer
    """NaN where the table is silent."""
    keys: frozenset[str]
    destinations: Floats | None = None
    """The layer's values, split by destination or outcome along a further axis."""


def schedule_of(
    setting: Setting,
    table: Table,
    value: str,
    are_counts: bool,
    outcomes: tuple[int, Ints] | None = None,
) -> Schedule:
    """Return a table as a layer. A year's value holds until the next row with the same other keys.

    `outcomes` splits it along a further axis: their number, and the one of each row.
    """
    labels, strata = setting.labels, setting.strata
    if "origin" in table.frame:
        table = replace(table, frame=table.frame.drop(columns=labels.place_keys, errors="ignore"))
        table = replace(table, frame=table.frame.rename(columns={"origin": "place"}))
    by_age = "cohort" in table.frame and strata.has_ages
    frame = aligned(table, labels, but=("cohort",) if by_age else ()).frame
    stratum, place = strata.coding(frame.columns), labels.place_coding(frame.columns)
    age_edges, *ages = _runs(_age_bands(setting, table, frame, are_counts), frame, "cohort")
    stay_edges, *stays = _runs(_stay_bands(table, "stay"), frame, "stay")
    since_edges, *sinces = _runs(_stay_bands(table, "since"), frame, "since")
    years, year = _years(table, frame)
    targets, target = outcomes or _destinations(setting, table)
    shape = (
        stratum.size,
        len(age_edges),
        len(stay_edges) * len(since_edges),
        place.size,
        len(years),
        targets,
    )
    require_memory(40 * np.prod(shape, dtype=float), f"The rates of {table.name}")

    row, age = _each_piece(*ages)
    again, stay = _each_piece(*(each[row] for each in stays))
    row, age = row[again], age[again]
    again, since = _each_piece(*(each[row] for each in sinces))
    row, age, stay = row[again], age[again], stay[again] * len(since_edges) + since
    indices = (
        stratum.of_rows(frame)[row],
        age,
        stay,
        place.of_rows(frame)[row],
        year[row],
        target[row],
    )
    cells = np.ravel_multi_index(indices, shape)
    _check_once(table, frame, cells, row)
    numbers = frame[value].to_numpy(float)[row]
    if are_counts:
        numbers = numbers * _parts(age_edges, ages[0][row], ages[1][row], age)
    values = np.full(shape, np.nan)
    values.reshape(-1)[cells] = numbers
    if outcomes is not None:  # a year's shares replace all of the last year's
        values = np.where(
            np.isnan(values).all(axis=-1, keepdims=True), np.nan, np.nan_to_num(values)
        )
    values, of_day = _through_the_years(setting, table, values, years, are_counts)

    lender = np.arange(labels.group_count) if are_counts else labels.lender_in(frame)
    of_stratum = labels.group_coding(list(stratum.levels)).codes[lender][strata.group_of[:, 0]]
    of_age, of_stay, of_since = (
        np.searchsorted(edges, np.arange(YEARS), "right") - 1
        for edges in (age_edges, stay_edges, since_edges)
    )
    codes = {
        STRATUM: of_stratum,
        AGE: of_age,
        STAY: of_stay * len(since_edges),
        PLACE: place.codes,
        DAY: of_day,
    }
    layer = Layer(values[..., 0], codes, since=of_since if len(since_edges) > 1 else None)
    if "destination" not in frame and outcomes is None:
        return Schedule(layer, frozenset(frame.columns))
    silent, values = np.isnan(values).all(axis=-1), np.nan_to_num(values, copy=False)
    if outcomes is None:
        stays_put = np.arange(targets)
        values[:, :, :, stays_put, :, stays_put] = 0
    layer = replace(layer, values=np.where(silent, np.nan, values.sum(axis=-1)))
    return Schedule(layer, frozenset(frame.columns), values)


def _age_bands(
    setting: Setting, table: Table, frame: pd.DataFrame, are_counts: bool
) -> dict[str, Band]:
    if "cohort" not in frame:
        return {}
    if not setting.strata.has_ages:
        return dict(zip(setting.labels.dimensions["cohort"], setting.strata.bands, strict=True))
    cohorts = frame["cohort"].drop_duplicates()
    bands = age_bands(cohorts.tolist(), setting.inputs.settings.cohorts)
    for row, cohort in cohorts.items():
        if cohort not in bands or (bands[cohort].last or bands[cohort].first) > OLDEST:
            mend = (
                f"Write ages like 7, 20-24 and 85+, or state them: `cohorts: {{{cohort}: 20-24}}`."
            )
            raise InputError(table.fault(row, f"The cohort '{cohort}' is no band of ages.", mend))
    lasts = [band.last for band in bands.values()]
    if (
        not are_counts
        and None not in lasts
        and (top := max(each or 0 for each in lasts)) >= _OLD_AGE
    ):
        return {
            k: Band(band.first, None) if band.last == top else band for k, band in bands.items()
        }
    return bands


def _stay_bands(table: Table, key: str) -> dict[str, Band]:
    """Most residents have stayed longer than any closed band, so their rate is never guessed."""
    if key not in table.frame:
        return {}
    bands = stay_bands(table, key)
    label, band = max(bands.items(), key=lambda item: span_of(item[0])[1])
    if band.last is not None:
        row = table.frame.index[table.frame[key] == label][0]
        problem = f"The longest stay is '{label}', so those who have stayed longer have no rate."
        if key == "since":
            problem = f"The longest `since` is '{label}', so there is no rate after that."
        mend = f"Write it as {band.first}+, or add a row for {band.last + 1}+, which may be 0."
        raise InputError(table.fault(row, problem, mend))
    return bands


def _runs(bands: dict[str, Band], frame: pd.DataFrame, key: str) -> tuple[Ints, Ints, Ints]:
    """The years at which any band begins or ends, and each row's run of the pieces between."""
    if not bands:
        return np.zeros(1, np.int64), np.zeros(len(frame), np.int64), np.ones(len(frame), np.int64)
    firsts = np.array([band.first for band in bands.values()])
    stops = np.array([YEARS if band.last is None else band.last + 1 for band in bands.values()])
    edges = np.setdiff1d(np.concatenate([[0], firsts, stops]), [YEARS])
    band = pd.Index(list(bands)).get_indexer(frame[key])
    return edges, np.searchsorted(edges, firsts)[band], np.searchsorted(edges, stops)[band]


def _each_piece(first: Ints, stop: Ints) -> tuple[Ints, Ints]:
    """For every piece of every run: the number of the run, and of the piece."""
    lengths = stop - first
    run = np.arange(len(first)).repeat(lengths)
    return run, first[run] + np.arange(len(run)) - (np.cumsum(lengths) - lengths)[run]


def _parts(edges: Ints, first: Ints, stop: Ints, piece: Ints) -> Floats:
    """A count's share in each piece of its ages, where other rows have finer bands."""
    parts = np.ones(len(piece))
    for start, end in set(zip(first[stop - first > 1], stop[stop - first > 1], strict=True)):
        band = Band(int(edges[start]), int(edges[end]) - 1 if end < len(edges) else None)
        chosen = (first == start) & (stop == end)
        parts[chosen] = np.add.reduceat(ages_within(band), edges)[piece[chosen]]
    return parts


def _years(table: Table, frame: pd.DataFrame) -> tuple[Ints, Ints]:
    if "year" not in frame:
        return np.zeros(1, np.int64), np.zeros(len(frame), np.int64)
    labels = frame["year"].drop_duplicates()
    for row, label in labels.items():
        if not (label.isascii() and label.isdigit() and len(label) == 4):
            mend = "Write the first year for which the row holds, as in 2030."
            raise InputError(table.fault(row, f"'{label}' is no year.", mend))
    return np.unique(frame["year"].to_numpy().astype(np.int64), return_inverse=True)


def _destinations(setting: Setting, table: Table) -> tuple[int, Ints]:
    if "destination" not in table.frame:
        return 1, np.zeros(len(table.frame), np.int64)
    if "place" not in table.frame:
        problem = "It has a `destination`, but no `origin`."
        raise InputError(Fault(problem, table.name, mend="Add the column."))
    ends = replace(table, frame=table.frame[["destination"]].set_axis(["place"], axis=1))
    coding = setting.labels.place_coding(["place"])
    return coding.size, coding.of_rows(aligned(ends, setting.labels).frame)


def _check_once(table: Table, frame: pd.DataFrame, cells: Ints, row: Ints) -> None:
    repeated = np.flatnonzero(pd.Series(cells).duplicated())
    if len(repeated):
        one, other = (frame.iloc[row[at]] for at in np.flatnonzero(cells == cells[repeated[0]])[:2])
        key = next(
            (key for key in ("cohort", "stay", "since") if one.get(key) != other.get(key)), None
        )
        problem = f"It says the same as {table.row_word or 'row'} {one.name}."
        if key is not None:
            what = {"cohort": "ages", "stay": "stays", "since": "years"}[key]
            problem = f"The {what} '{other[key]}' overlap '{one[key]}' in row {one.name}."
        raise InputError(table.fault(other.name, problem, "Give each person one row."))


def _through_the_years(
    setting: Setting, table: Table, values: Floats, years: Ints, are_counts: bool
) -> tuple[Floats, Ints]:
    """The years that the run meets, and the one of each day. The first also holds before it."""
    carried = []
    for at in range(1, len(years)):
        gaps = np.isnan(values[..., at, :])
        np.copyto(values[..., at, :], values[..., at - 1, :], where=gaps)
        if are_counts and (values[..., at, :][gaps] > 0).any():
            carried.append(years[at])
    if carried:
        setting.inputs.notices.append(
            f"{table.name} lacks rows in {listed(carried, 5)} that an earlier year has, so those "
            "counts go on. To end one, give it a row with 0."
        )
    if years[0] > setting.calendar.year_names[0]:
        setting.inputs.notices.append(
            f"{table.name} begins in {years[0]}, so that year's rows also hold before it. To "
            f"change that, give it rows for {setting.calendar.year_names[0]}."
        )
    of_day = np.maximum(np.searchsorted(years, setting.calendar.year_names, "right") - 1, 0)
    met, of_day = np.unique(of_day[setting.calendar.year_of_day], return_inverse=True)
    return values[..., met, :], of_day


def day_factors(setting: Setting, name: str, timed: ProcessBlock) -> tuple[Floats, Ints]:
    """Weekday and seasonal factors, shaped (rows, days), and the row of each group."""
    calendar, labels = setting.calendar, setting.labels
    weekdays = np.array([timed.weekday.get(day, 1.0) for day in get_args(Weekday)])
    factors = weekdays[calendar.dates.day_of_week]
    if timed.season is None:
        return factors[None, :], np.zeros(labels.group_count, np.int64)
    keys = list(labels.dimensions)
    reader = partial(read_values, value="factor", keys=keys, dated=True, additive=False)
    table = aligned(
        setting.inputs.read(
            (*setting.inputs.settings.key_of(name), "season"), timed.season, reader
        ),
        labels,
    )
    coding = labels.group_coding(table.frame.columns)
    season = np.full((coding.size, calendar.days), np.nan)
    first, last = (day_numbers(table, edge, calendar) for edge in ("start", "end"))
    rows = zip(table.frame.index, coding.of_rows(table.frame), first, last, strict=True)
    for (row, code, start, end), factor in zip(rows, table.frame["factor"], strict=True):
        days = season[code, max(start, 0) : max(end + 1, 0)]
        if not np.isnan(days).all():
            mend = "Give each day one factor."
            raise InputError(Fault("Its period overlaps another.", table.name, f"row {row}", mend))
        days[:] = factor
    if np.isnan(season).all():
        setting.inputs.notices.append(f"{table.name} covers no day of the run, so it does nothing.")
    return np.nan_to_num(season, nan=1.0) * factors, coding.codes[labels.lender_in(table.frame)]


def day_numbers(table: Table, column: str, calendar: Calendar) -> Ints:
    dates = table.frame[column].to_numpy().astype("datetime64[D]")
    return (dates - np.datetime64(calendar.start)).astype(np.int64)
