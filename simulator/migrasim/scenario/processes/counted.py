"""Counts of events: the sources that bring newcomers, and those that befall residents."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from migrasim.arrays import Floats
from migrasim.engines.individuals.model import NONE
from migrasim.limits import require_memory
from migrasim.model.rates import AGE, KIN, PLACE, YEARS, Layer
from migrasim.scenario.people.ages import ages_within
from migrasim.scenario.people.kins import Spans, changes_in
from migrasim.scenario.people.origins import origins
from migrasim.scenario.people.setting import Setting, group_mixes
from migrasim.scenario.processes.clockwork import Choice, Clockwork
from migrasim.tables.values.ages import Band

_OPEN_YEARS = 5


def newcomers(
    setting: Setting, counts: Layer, keys: Collection[str], weights: Floats | None
) -> Clockwork:
    """Each count is shared over the keys that its table lacks: like the stock, and by `weights`.

    With no `weights`, people settle by today's diaspora.
    """
    kins, labels = setting.kins, setting.labels
    by_place = any(key in keys for key in labels.place_keys)
    is_live = weights is None and not by_place
    weights = setting.placements.diaspora if weights is None else weights
    spans = _spans_of_table(setting, counts) if "cohort" in keys else kins.spans(_OPEN_YEARS)
    places = 1 if is_live else len(labels.places)
    require_memory(60 * len(kins) * len(spans.first) * places, "The arrivals by age and place")
    groups = kins.group_of[:, spans.cohort]
    shares = np.ones((len(weights), 1)) if is_live else weights / weights.sum(axis=1, keepdims=True)
    allowed = np.ones(len(weights)) if "nationality" in keys else ~labels.is_outsider
    seeds = []
    for mix in group_mixes(setting, setting.sizes):
        people = (mix * allowed)[:, None] * shares
        if "cohort" in keys:  # the table's band is filled evenly, whoever lives there now
            by_kin = people[kins.group_of].sum(axis=1, keepdims=True)
            people = by_kin if by_place else by_kin.sum(axis=2, keepdims=True) * shares[groups]
            seeds.append(people * spans.share[:, None])
        else:
            seeds.append(kins.spread(people, spans))
    seeds.append(allowed[groups][..., None] * spans.share[:, None] * np.ones(places))
    cells = counts.cells(len(kins), spans.first, places)
    parts = _shared_out(cells, seeds) * (counts.highest()[cells] > 0)
    kin, span, place = np.nonzero(parts)
    sources = origins(kins, kin, spans.first[span], spans.ages[span], place)
    sources["weight"] = parts[kin, span, place]
    expected = kins.gathered(parts * counts.usual()[cells], spans)
    if not is_live:
        return Clockwork(counts, expected, sources=sources)
    return Clockwork(
        counts,
        expected * weights / weights.sum(axis=1, keepdims=True),
        sources=sources,
        blind=frozenset({PLACE}),
        places=Choice.by_group(kins, weights),
        follows_residents=True,
    )


def drafted(setting: Setting, counts: Layer, eligible: Layer) -> Clockwork:
    """Each count befalls residents who fit its row and are eligible, each with the same chance."""
    kins, places = setting.kins, len(setting.labels.places)
    begins = changes_in(counts.code(AGE, YEARS), eligible.code(AGE, YEARS))
    ages = np.flatnonzero(begins)
    places = places if counts.varies_by(PLACE) or eligible.varies_by(PLACE) else 1
    cells = counts.cells(len(kins), ages, places)
    fits = (counts.highest()[cells] > 0) & (eligible.on(len(kins), ages, places) > 0)
    _, firsts, numbers = np.unique(cells[fits], return_index=True, return_inverse=True)
    rows = np.full(cells.shape, NONE)
    rows[fits] = numbers
    codes = {KIN: np.arange(len(kins)), AGE: np.cumsum(begins) - 1, PLACE: np.arange(places)}
    layer = replace(Layer.along(rows, codes).narrowed(), at_year_end=counts.at_year_end)
    kin, age, place = (each[firsts] for each in np.nonzero(fits))
    sources = origins(kins, kin, ages[age], np.ones(len(kin), np.int64), place)

    spans, places = kins.spans(_OPEN_YEARS, layer), len(setting.labels.places)
    cells = counts.cells(len(kins), spans.first, places)
    fitting = layer.on(len(kins), spans.first, places) != NONE
    parts = _shared_out(cells, [kins.spread(setting.stock, spans) * fitting, fitting * 1.0])
    expected = kins.gathered(parts * counts.usual()[cells], spans)
    pinned = {KIN: len(set(counts.code(KIN, 1))) == len(kins)}
    pinned[PLACE] = len(set(counts.code(PLACE, 1))) == places
    blind = frozenset({AGE, *(axis for axis, is_known in pinned.items() if not is_known)})
    return Clockwork(counts, expected, sources=sources, rows=layer, blind=blind)


def _spans_of_table(setting: Setting, counts: Layer) -> Spans:
    """Their shares are of the table's bands, and not of the stock's cohorts."""
    kins, codes = setting.kins, counts.code(AGE, YEARS)
    top = int(np.flatnonzero(codes == codes[-1])[0])
    weights = np.where(np.arange(YEARS) < top, 1, ages_within(Band(min(top, YEARS - 9), None)))
    begins = changes_in(codes, kins.cohort_of_age)
    if kins.has_ages:
        begins[top::_OPEN_YEARS] = True
    else:
        weights = kins.age_shares
    stop = np.flatnonzero(weights)[-1] + 1
    first = np.flatnonzero(begins[:stop])
    shares = np.add.reduceat(weights[:stop], first)
    return Spans(first, np.diff(first, append=stop), kins.cohort_of_age[first], shares)


def _shared_out(cells: np.ndarray, seeds: list[Floats]) -> Floats:
    """Each one's part of its cell, by the first of the seeds that has anybody in that cell."""
    parts = np.zeros(cells.shape)
    for seed in seeds:
        empty = (np.bincount(cells.ravel(), parts.ravel()) == 0)[cells]
        if not empty.any():
            break
        parts[empty] = np.broadcast_to(seed, cells.shape)[empty]
    return parts / np.maximum(np.bincount(cells.ravel(), parts.ravel()), 1e-300)[cells]
