"""Turning a process's `rate`, `probability` or `per_year` into a hazard.

A rate applies to each person. A count has sources, which bring newcomers or draw residents.
"""

from collections.abc import Collection
from dataclasses import replace
from functools import partial

import numpy as np

from migrasim.arrays import Bools, Floats
from migrasim.exceptions import InputError, listed
from migrasim.limits import require_memory
from migrasim.model.calendar import DAYS_PER_YEAR
from migrasim.model.rates import AGE, DAY, NONE, PLACE, STRATUM, YEARS, Layer
from migrasim.model.strata import Spans, ages_within, changes_in
from migrasim.model.transitions import Distribution, Hazard
from migrasim.scenario.blocks.processes import YEARLY_KEYS, ProcessBlock
from migrasim.scenario.people.segments import segments
from migrasim.scenario.people.setting import Setting, group_mixes
from migrasim.scenario.processes.mixes import shares_of_bands
from migrasim.scenario.processes.schedules import Schedule, schedule_of
from migrasim.scenario.text.document import Key
from migrasim.tables import Table, TableSource, read_values
from migrasim.tables.values.ages import Band

_CERTAIN = 20.0
"""The rate that stands for a probability of 1: two in a billion outlast the year."""

EVERYBODY = Layer.along(1, {})
LIKE_ADVICE = " A shock's `like` lends a new nationality the rates of another."

_OPEN_YEARS = 5


def stated(setting: Setting, name: str, block: ProcessBlock) -> Schedule:
    """Return a block's rates or counts, converted from a year to a day. With none they are zero."""
    key = block.yearly_key
    if key is None:
        return Schedule(Layer.along(0, {}), frozenset())
    if name not in setting.amounts.rates and not isinstance(getattr(block, key), float):
        raise InputError()  # its table could not be read, which is reported already
    table = next(iter(setting.amounts.rates.get(name, ())), None)
    header = next(each for each in YEARLY_KEYS if each in table.frame) if table else key
    if table is None:
        schedule = Schedule(Layer.along(getattr(block, key), {}), frozenset())
    else:
        schedule = schedule_of(setting, table, header, are_counts=key == "per_year")
        _note_gaps(setting, name, block, table, schedule.layer)
    values = np.nan_to_num(schedule.layer.values)
    layer = replace(schedule.layer, values=values, at_year_end=block.age_at == "year_end")
    if header != "per_year":
        _check_size(setting, (name, key), block, table, header, layer)
    if header == "probability":
        values = np.minimum(-np.log(np.maximum(1 - values, 1e-300)), _CERTAIN)
    layer = replace(layer, values=values / DAYS_PER_YEAR)
    if block.factors is not None:
        factors_key = (*setting.inputs.settings.key_of(name), "factors")
        if schedule.destinations is not None:
            problem = "`factors` cannot multiply a table of origins and destinations."
            raise setting.inputs.document.error(factors_key, problem, "Edit that table.")
        factors = _numbers_by_cell(setting, factors_key, block.factors, "factor")
        layer = layer.times(replace(factors, values=np.nan_to_num(factors.values, nan=1.0)))
    return replace(schedule, layer=layer)


def _numbers_by_cell(setting: Setting, key: Key, source: TableSource, value: str) -> Layer:
    """Read a table of factors or weights by any keys of people, with NaN where it is silent."""
    amounts, are_weights = setting.amounts, value == "weight"
    keys = [*dict.fromkeys([*amounts.group_keys, "cohort", *amounts.place_keys])]
    keys += [] if are_weights else ["year", "stay", "since"]
    reader = partial(read_values, value=value, keys=keys, additive=are_weights)
    return schedule_of(setting, setting.inputs.read(key, source, reader), value, are_weights).layer


def stock_age_weights(setting: Setting) -> Floats | None:
    """Return the weights of `stock_ages`, shaped (strata, single ages, places), if it is given."""
    source, strata = setting.inputs.settings.stock_ages, setting.strata
    if source is None:
        return None
    layer = _numbers_by_cell(setting, ("stock_ages",), source, "weight")
    if not strata.has_ages or not layer.varies_by(AGE):
        mend = "Give it and the stock a column `cohort` of ages, or remove it."
        raise setting.inputs.document.error(("stock_ages",), "It has no ages to spread.", mend)
    weights = layer.on(len(strata), np.arange(YEARS), len(setting.labels.places))
    return np.nan_to_num(weights) * shares_of_bands(layer)[:, None]


def resident_hazard(
    setting: Setting, block: ProcessBlock, rate: Layer, eligible: Layer = EVERYBODY
) -> Hazard:
    """Return the hazard of a process among the eligible residents, from a rate or a count."""
    if block.per_year is not None:
        return replace(counted_events(setting, rate, eligible), eligible=eligible)
    return replace(per_person(setting, rate.times(eligible)), eligible=eligible)


def per_person(setting: Setting, rate: Layer) -> Hazard:
    """Return a hazard with this rate per person, and the events expected at the first stock."""
    strata, places = setting.strata, len(setting.labels.places)
    spans = strata.spans(5, rate)
    usual = rate.usual()[rate.cells(len(strata), spans.first, places)]
    return Hazard(rate, strata.gathered(strata.spread(setting.stock, spans) * usual, spans))


def implied_rate(setting: Setting, hazard: Hazard) -> Layer:
    """Return a count of events among residents as the daily rate that it is at the first stock.

    A nationality that is `like` another has that one's rate.
    """
    strata, counts, places = setting.strata, hazard.rate, len(setting.labels.places)
    spans = strata.spans(_OPEN_YEARS, counts, hazard.eligible)
    at_risk = strata.spread(setting.stock, spans) * hazard.eligible.on(
        len(strata), spans.first, places
    )
    cells = counts.cells(len(strata), spans.first, places)
    people = np.bincount(cells.ravel(), at_risk.ravel(), counts.highest().size)
    people = people.reshape(*counts.values.shape[:2], 1, -1, 1)
    rates = np.divide(counts.values, people, out=np.zeros(counts.values.shape), where=people > 0)
    codes = counts.codes | {STRATUM: counts.code(STRATUM, len(strata))[strata.lender]}
    return replace(counts, values=rates, codes=codes).times(hazard.eligible)


def _check_size(
    setting: Setting,
    key: tuple[str, str],
    block: ProcessBlock,
    table: Table | None,
    header: str,
    layer: Layer,
) -> None:
    """Refuse rates or probabilities so high that they must be in percent or per thousand."""
    highest = float(layer.values.max() if table is None else table.frame[header].max())
    if header == "probability":
        if layer.values.max() <= 1 + 1e-9:
            return
        problem, thousandth = f"A probability of {layer.values.max():g} is above 1.", "0.01"
        mend = "If it is in percent, divide by 100"
    else:
        events = per_person(setting, layer).expected
        mean = events.sum() / max(setting.stock[events > 0].sum(), 1)
        most_on_average, most = block.likely_rates
        if highest <= most and mean <= most_on_average:
            if mean > most_on_average / 4:
                setting.inputs.notices.append(
                    f"The rates come to {mean:.3g} {key[0]} for each person in a year. If they are "
                    "in percent or per thousand, divide them by 100 or 1,000."
                )
            return
        problem = f"A rate of {highest:g} means {highest:g} {key[0]} for each person in a year."
        mend, thousandth = "If it is per thousand, divide by 1,000", "0.001"
    if table is None:
        raise setting.inputs.document.error(
            (*setting.inputs.settings.key_of(key[0]), key[1]), problem, f"{mend}."
        )
    is_file = not isinstance(getattr(block, key[1]), dict)
    scaling = f", or add `scale: {thousandth}` to the table's mapping" if is_file else ""
    raise InputError(table.fault(table.frame[header].idxmax(), problem, f"{mend}{scaling}."))


def _note_gaps(
    setting: Setting, name: str, block: ProcessBlock, table: Table, layer: Layer
) -> None:
    """Counts and births are often given only where there are some; other rates are not."""
    if block.per_year is not None or not block.applies_to_all:
        return
    strata, labels = setting.strata, setting.labels
    silent = np.isnan(layer.values)
    used, of_stratum = np.unique(layer.code(STRATUM, len(strata)), return_inverse=True)
    silent, layer = silent[used], replace(layer, codes=layer.codes | {STRATUM: of_stratum})
    lived = layer.code(AGE, YEARS)[: 100 if strata.has_ages else len(strata.bands)]

    def never(axis: int, count: int) -> Bools:
        others = tuple(each for each in range(5) if each != axis)
        return np.asarray(silent.all(axis=others))[layer.code(axis, count)]

    keys = [key for key in strata.frame if key in table.frame]
    ages = np.flatnonzero(never(AGE, YEARS)[:100]) if strata.has_ages else np.zeros(0, int)
    runs = np.split(ages, np.flatnonzero(np.diff(ages) > 1) + 1) if len(ages) else []
    gaps = [
        *map(
            " ".join,
            strata.frame.loc[never(STRATUM, len(strata)), keys].drop_duplicates().to_numpy(),
        ),
        *labels.places["place"][never(PLACE, len(labels.places))],
        *(f"the ages {run[0]} to {run[-1]}" for run in runs),
    ]
    if not gaps and (lacking := silent[:, np.unique(lived)]).any():
        when = "" if lacking.all(axis=DAY).any() else " in the first years"
        gaps = [f"some combinations of its labels{when}"]
    if gaps:
        advice = LIKE_ADVICE * any(each.startswith(labels.outsiders) for each in gaps)
        setting.inputs.notices.append(
            f"{table.name} has no rate for {listed(gaps, 8)}, so there are no {name} of theirs."
            + advice
        )


def newcomers(
    setting: Setting, counts: Layer, keys: Collection[str], weights: Floats | None
) -> Hazard:
    """Each count is shared over the keys that its table lacks: like the stock, and by `weights`.

    With no `weights`, people settle by today's diaspora.
    """
    strata, labels = setting.strata, setting.labels
    by_place = any(key in keys for key in labels.place_keys)
    is_live = weights is None and not by_place
    weights = setting.placements.diaspora if weights is None else weights
    spans = _spans_of_table(setting, counts) if "cohort" in keys else strata.spans(_OPEN_YEARS)
    places = 1 if is_live else len(labels.places)
    require_memory(60 * len(strata) * len(spans.first) * places, "The arrivals by age and place")
    groups = strata.group_of[:, spans.cohort]
    shares = np.ones((len(weights), 1)) if is_live else weights / weights.sum(axis=1, keepdims=True)
    allowed = np.ones(len(weights)) if "nationality" in keys else ~labels.is_outsider
    seeds = []
    for mix in group_mixes(setting, setting.sizes):
        people = (mix * allowed)[:, None] * shares
        if "cohort" in keys:  # the table's band is filled evenly, whoever lives there now
            by_stratum = people[strata.group_of].sum(axis=1, keepdims=True)
            people = (
                by_stratum if by_place else by_stratum.sum(axis=2, keepdims=True) * shares[groups]
            )
            seeds.append(people * spans.share[:, None])
        else:
            seeds.append(strata.spread(people, spans))
    seeds.append(allowed[groups][..., None] * spans.share[:, None] * np.ones(places))
    cells = counts.cells(len(strata), spans.first, places)
    parts = _shared_out(cells, seeds) * (counts.highest()[cells] > 0)
    stratum, span, place = np.nonzero(parts)
    sources = segments(strata, stratum, spans.first[span], spans.ages[span], place)
    sources["weight"] = parts[stratum, span, place]
    expected = strata.gathered(parts * counts.usual()[cells], spans)
    if not is_live:
        return Hazard(counts, expected, sources=sources)
    return Hazard(
        counts,
        expected * weights / weights.sum(axis=1, keepdims=True),
        sources=sources,
        unknown_axes=frozenset({PLACE}),
        places=Distribution.by_group(strata, weights),
        follows_residents=True,
    )


def counted_events(setting: Setting, counts: Layer, eligible: Layer) -> Hazard:
    """Return the hazard of a count of events among residents.

    Each event happens to one who fits its row and is eligible, all with the same chance.
    """
    strata, places = setting.strata, len(setting.labels.places)
    begins = changes_in(counts.code(AGE, YEARS), eligible.code(AGE, YEARS))
    ages = np.flatnonzero(begins)
    places = places if counts.varies_by(PLACE) or eligible.varies_by(PLACE) else 1
    cells = counts.cells(len(strata), ages, places)
    fits = (counts.highest()[cells] > 0) & (eligible.on(len(strata), ages, places) > 0)
    _, firsts, numbers = np.unique(cells[fits], return_index=True, return_inverse=True)
    rows = np.full(cells.shape, NONE)
    rows[fits] = numbers
    codes = {STRATUM: np.arange(len(strata)), AGE: np.cumsum(begins) - 1, PLACE: np.arange(places)}
    layer = replace(Layer.along(rows, codes).narrowed(), at_year_end=counts.at_year_end)
    stratum, age, place = (each[firsts] for each in np.nonzero(fits))
    sources = segments(strata, stratum, ages[age], np.ones(len(stratum), np.int64), place)

    spans, places = strata.spans(_OPEN_YEARS, layer), len(setting.labels.places)
    cells = counts.cells(len(strata), spans.first, places)
    fitting = layer.on(len(strata), spans.first, places) != NONE
    parts = _shared_out(cells, [strata.spread(setting.stock, spans) * fitting, fitting * 1.0])
    expected = strata.gathered(parts * counts.usual()[cells], spans)
    pinned = {STRATUM: len(set(counts.code(STRATUM, 1))) == len(strata)}
    pinned[PLACE] = len(set(counts.code(PLACE, 1))) == places
    unknown_axes = frozenset({AGE, *(axis for axis, is_known in pinned.items() if not is_known)})
    return Hazard(counts, expected, sources=sources, rows=layer, unknown_axes=unknown_axes)


def _spans_of_table(setting: Setting, counts: Layer) -> Spans:
    """Their shares are of the table's bands, and not of the stock's cohorts."""
    strata, codes = setting.strata, counts.code(AGE, YEARS)
    top = int(np.flatnonzero(codes == codes[-1])[0])
    weights = np.where(np.arange(YEARS) < top, 1, ages_within(Band(min(top, YEARS - 9), None)))
    begins = changes_in(codes, strata.cohort_of_age)
    if strata.has_ages:
        begins[top::_OPEN_YEARS] = True
    else:
        weights = strata.age_shares
    stop = np.flatnonzero(weights)[-1] + 1
    first = np.flatnonzero(begins[:stop])
    shares = np.add.reduceat(weights[:stop], first)
    return Spans(first, np.diff(first, append=stop), strata.cohort_of_age[first], shares)


def _shared_out(cells: np.ndarray, seeds: list[Floats]) -> Floats:
    """Each one's part of its cell, by the first of the seeds that has anybody in that cell."""
    parts = np.zeros(cells.shape)
    for seed in seeds:
        empty = (np.bincount(cells.ravel(), parts.ravel()) == 0)[cells]
        if not empty.any():
            break
        parts[empty] = np.broadcast_to(seed, cells.shape)[empty]
    return parts / np.maximum(np.bincount(cells.ravel(), parts.ravel()), 1e-300)[cells]
