"""Segments: people who are alike in stratum, place and band of ages."""

from collections.abc import Iterator

import numpy as np

from migrasim.arrays import Floats, Ints, Keys, Records
from migrasim.exceptions import InputError
from migrasim.model.rates import NONE, YEARS
from migrasim.model.strata import Spans, Strata
from migrasim.model.transitions import SEGMENT
from migrasim.sampling.streams import address, mixed
from migrasim.scenario.people.margins import Margin
from migrasim.scenario.people.setting import Setting
from migrasim.tables import Table
from migrasim.tables.values.ages import Band, age_band


def residents(setting: Setting, age_weights: Floats | None) -> Records:
    """Return the first stock as segments, numbered by group and then place as in trajectories.

    `age_weights`, shaped (strata, ages, places), spread each cohort over single ages.
    """
    strata, parts = setting.strata, []
    spans = strata.spans(open_years=1) if age_weights is None else _every_age(strata)
    for stay, since, stock in _by_durations(setting):
        counts = stock[strata.group_of[:, spans.cohort]]
        is_open = (spans.cohort == len(strata.bands) - 1) & (strata.bands[-1].last is None)
        if age_weights is not None:
            counts = _in_single_ages(counts, age_weights, spans)
        elif is_open.any():
            # A lasting fraction for each cell, so that small ones are not all rounded alike.
            fractions = mixed(strata.keys[:, None], strata.place_keys) * 2.0**-64
            shares = np.minimum(np.cumsum(spans.share[is_open]).round(12), 1)[:, None]
            running = np.floor(counts[:, is_open] * shares + 0.999 * fractions[:, None])
            counts[:, is_open] = np.diff(running, axis=1, prepend=0)
        stratum, span, place = np.nonzero(counts)
        part = segments(strata, stratum, spans.first[span], spans.ages[span], place)
        part["count"] = counts[stratum, span, place]
        if stay.last is not None:
            part["stay"], part["stays"] = stay.first, stay.last - stay.first + 1
            part["key"] = mixed(part["key"], np.uint64(stay.first))
        if since is not None:
            first, last = (
                (YEARS - 1, YEARS - 1) if since.last is None else (since.first, since.last)
            )
            part["since"], part["sinces"] = first, last - first + 1
            part["key"] = mixed(part["key"], address("since", since.first, last))
        parts.append(part)
    every = np.concatenate(parts)
    group = strata.group_of[every["stratum"], strata.cohort_of_age[every["age"]]]
    every = every[np.lexsort([every["place"], group])]
    every["number"] = np.cumsum(every["count"], dtype=np.int64) - every["count"]
    return every


def _every_age(strata: Strata) -> Spans:
    """Return a span for each age of the cohorts. An open one reaches the oldest age of all."""
    last = strata.bands[-1].last
    ages = np.arange(YEARS if last is None else last + 1)
    return Spans(ages, np.ones_like(ages), strata.cohort_of_age[ages], strata.age_shares[ages])


def _in_single_ages(counts: Ints, weights: Floats, spans: Spans) -> Ints:
    """Share each cohort's whole people over its ages by `weights`, or as usual if it has none."""
    weights = np.add.reduceat(weights, spans.first, axis=1)
    shared = np.zeros_like(counts)
    for cohort in np.unique(spans.cohort):
        own = spans.cohort == cohort
        has_weights = weights[:, own].any(axis=1, keepdims=True)
        running = np.cumsum(np.where(has_weights, weights[:, own], spans.share[own, None]), axis=1)
        running = np.rint(counts[:, own] * running / running[:, -1:])
        shared[:, own] = np.diff(running, axis=1, prepend=0)
    return shared


def segments(strata: Strata, stratum: Ints, age: Ints, ages: Ints, place: Ints) -> Records:
    """Return a `SEGMENT` of one person for each stratum, band of ages and place that is given."""
    made = np.zeros(len(stratum), SEGMENT)
    made["stratum"], made["age"], made["ages"], made["place"] = stratum, age, ages, place
    made["count"], made["hazard"], made["weight"] = 1, NONE, 1.0
    keys: Keys = mixed(strata.keys[stratum], strata.place_keys[place])
    made["key"] = mixed(keys, age.astype(np.uint64))
    return made


def _by_durations(setting: Setting) -> Iterator[tuple[Band, Band | None, Ints]]:
    """Yield the stock in parts, each with its length of stay and any years in its status."""
    for label, stay, stayers in _split(setting, setting.stock, "stay", None):
        for _, since, people in _split(setting, stayers, "since", label):
            yield stay or Band(0, None), since, people


def _split(
    setting: Setting, stock: Ints, key: str, stay: str | None
) -> Iterator[tuple[str | None, Band | None, Ints]]:
    """Yield the people of each band of the first table that has `key`, and then all others.

    Of a table that has stays too, only the rows of this `stay` count.
    """
    passed = np.zeros_like(stock)
    table = next((each for each in setting.amounts.stock if key in each.frame), None)
    if table is not None:
        bands, frame = stay_bands(table, key), table.frame
        if key == "stay":
            _check_apart(table, bands)
        frame = frame[frame["stay"] == stay] if stay and "stay" in frame else frame
        whole, running = _counts(setting, Table(frame, table.name)), np.zeros(stock.shape)
        for label in sorted(set(frame[key]), key=lambda label: (bands[label].first, label)):
            running += _counts(setting, Table(frame[frame[key] == label], table.name))
            reached = np.rint(stock * running / np.where(whole > 0, whole, 1)).astype(np.int32)
            yield label, bands[label], reached - passed
            passed = reached
    yield None, None, stock - passed


def stay_bands(table: Table, key: str = "stay") -> dict[str, Band]:
    """Return the years that each label of a table's `stay`, or of its `since`, stands for."""
    bands = {}
    for row, label in table.frame[key].drop_duplicates().items():
        band = age_band(label)
        if band is None or (band.last or band.first) >= YEARS - 1:
            what = "length of stay" if key == "stay" else "number of years"
            mend = f"Write whole years{' since arrival' * (key == 'stay')}, like 0, 1-4 and 5+."
            raise InputError(table.fault(row, f"'{label}' is no {what}.", mend))
        bands[label] = band
    return bands


def _check_apart(table: Table, stays: dict[str, Band]) -> None:
    firsts: dict[int | None, str] = {}
    for label, band in stays.items():
        other = firsts.setdefault(None if band.last is None else band.first, label)
        if other != label:
            row = table.frame.index[table.frame["stay"] == label][0]
            mend = "Use the same lengths of stay for everybody."
            raise InputError(table.fault(row, f"The stays '{other}' and '{label}' overlap.", mend))


def _counts(setting: Setting, table: Table) -> Floats:
    margin = Margin.of(table, "count", setting.labels)
    return margin.values[margin.rows.codes][:, margin.columns.codes]
