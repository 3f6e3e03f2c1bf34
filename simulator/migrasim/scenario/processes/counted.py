"""Counts of events: the sources that bring newcomers, and those among residents."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from migrasim.arrays import Floats
from migrasim.limits import require_memory
from migrasim.model.rates import AGE, NONE, PLACE, STRATUM, YEARS, Layer
from migrasim.model.strata import Spans, ages_within, changes_in
from migrasim.model.transitions import Distribution, Hazard
from migrasim.scenario.people.segments import segments
from migrasim.scenario.people.setting import Setting, group_mixes
from migrasim.tables.values.ages import Band

_OPEN_YEARS = 5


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
    """Each count happens to residents who fit its row and are eligible, all equally likely."""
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
