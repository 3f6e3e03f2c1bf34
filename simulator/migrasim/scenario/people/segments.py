"""Segments: people who are alike in stratum, place and band of ages."""

import numpy as np

from migrasim.arrays import Floats, Ints, Keys, Records
from migrasim.exceptions import InputError
from migrasim.model.rates import NONE, YEARS
from migrasim.model.strata import Spans, Strata
from migrasim.model.transitions import SEGMENT
from migrasim.sampling.streams import mixed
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
    for stay, stock in _by_stay(setting):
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


def _by_stay(setting: Setting) -> list[tuple[Band, Ints]]:
    """The stock split by the first of its tables that has a `stay`."""
    longest = Band(0, None)
    table = next((each for each in setting.amounts.stock if "stay" in each.frame), None)
    if table is None:
        return [(longest, setting.stock)]
    parts, passed = [], np.zeros_like(setting.stock)
    whole, running = _counts(setting, table), np.zeros(setting.stock.shape)
    stays = stay_bands(table)
    for label in sorted(stays, key=lambda label: (stays[label].first, label)):
        rows = table.frame[table.frame["stay"] == label]
        running += _counts(setting, Table(rows, table.name))
        reached = np.rint(setting.stock * running / np.where(whole > 0, whole, 1)).astype(np.int32)
        parts.append((stays[label], reached - passed))
        passed = reached
    _check_apart(table, stays)
    return [*parts, (longest, setting.stock - passed)]


def stay_bands(table: Table) -> dict[str, Band]:
    bands = {}
    for row, label in table.frame["stay"].drop_duplicates().items():
        band = age_band(label)
        if band is None or (band.last or band.first) >= YEARS - 1:
            mend = "Write whole years since arrival, like 0, 1-4 and 5+."
            raise InputError(table.fault(row, f"'{label}' is no length of stay.", mend))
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
