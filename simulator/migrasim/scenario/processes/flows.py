"""Arrivals and exits: their daily rates and places, and their hazards in the life course."""

from dataclasses import replace

import numpy as np

from migrasim.arrays import Floats
from migrasim.exceptions import Fault, Faults, InputError, listed
from migrasim.model.calendar import DAYS_PER_YEAR
from migrasim.model.rates import AGE, PLACE, STRATUM, DailyNoise, Layer
from migrasim.model.transitions import Distribution, Hazard, Process
from migrasim.scenario.blocks.processes import Arrivals, Exits, FlowBlock
from migrasim.scenario.people.amounts import rate_key
from migrasim.scenario.people.margins import Margin, fit_margins
from migrasim.scenario.people.naming import aligned
from migrasim.scenario.people.setting import Setting, group_mixes
from migrasim.scenario.processes.hazards import (
    EVERYBODY,
    counted_events,
    newcomers,
    per_person,
    resident_hazard,
    stated,
)
from migrasim.scenario.processes.schedules import day_factors
from migrasim.scenario.uncertainty.noise import build_noise


def daily_layer(setting: Setting, name: str, flow: FlowBlock) -> tuple[Layer, frozenset[str], bool]:
    """For the life course: the rate, the keys that it is given by, and whether it is per resident.

    A count keeps its table's own cells, so that it follows people as they age.
    """
    rate, per_resident = _rates(setting, name, flow)
    keys = frozenset(setting.labels.dimensions)
    if flow.per_day is None:
        return setting.strata.by_group(rate), keys, per_resident
    tables = setting.amounts.rates[name]
    keys = frozenset(key for key in keys if any(key in table.frame for table in tables))
    stratum, cohort = (
        setting.strata.coding(keys).codes,
        np.arange(len(setting.strata.bands)) * ("cohort" in keys),
    )
    counts = np.zeros((stratum.max() + 1, cohort.max() + 1))
    np.add.at(counts, (stratum[:, None], cohort), rate[setting.strata.group_of])
    return (
        Layer.along(counts, {STRATUM: stratum, AGE: cohort[setting.strata.cohort_of_age]}),
        keys,
        False,
    )


def build_flow(setting: Setting, name: str, flow: FlowBlock) -> Process:
    """Return arrivals or exits as a process in daily steps, with its places, seasons and errors."""
    faults = Faults()
    rate: Floats = np.ones(setting.labels.group_count)
    per_resident = False
    with faults.gathered():
        rate, per_resident = _rates(setting, name, flow)
    with faults.gathered():
        weights = setting.placements.weights((name, "placement"), flow.placement, rate > 0)
    with faults.gathered():
        factors = day_factors(setting, name, flow)
    per_day = rate * setting.sizes if per_resident else rate
    with faults.gathered():
        noise = _noise(setting, name, flow, per_day)
    faults.raise_any()
    if weights is None and name == "arrivals":
        setting.placements.note_fallbacks(per_day > 0)
    places_are_uncertain = noise is not None and noise.place_epoch_days > 0
    if weights is None and places_are_uncertain and setting.is_live:
        problem = "A live diaspora has no shares of places for this uncertainty to act on."
        mend = "Give a `placement`, or drop `clustering`, `counted_days` and errors by `place`."
        raise setting.inputs.document.error((name, "uncertainty"), problem, mend)
    if weights is None and (places_are_uncertain or (name == "arrivals" and not setting.is_live)):
        weights = setting.placements.diaspora
    return Process(rate, per_resident, per_day, weights, *factors, noise)


def _rates(setting: Setting, name: str, flow: FlowBlock) -> tuple[Floats, bool]:
    """Return each group's daily rate of a flow, and whether that rate is per resident."""
    document, labels = setting.inputs.document, setting.labels
    key = rate_key(flow)
    if name not in setting.amounts.rates:
        raise InputError()  # its tables could not be read, which is reported already
    margins = [Margin.of(table, key, labels) for table in setting.amounts.rates[name]]
    _note_missing_rates(setting, name, key)
    if key == "per_day":
        mixes = group_mixes(setting, setting.sizes)
        if not any("nationality" in margin.rows.levels for margin in margins):
            mixes = [mix * ~labels.is_outsider for mix in mixes]
        if not margins:
            mix = next(mix for mix in mixes if mix.any())
            return getattr(flow, key) * mix / mix.sum(), False
        seeds = [mix[:, None] for mix in mixes]
        return fit_margins(margins, seeds, setting.inputs.notices)[:, 0], False
    if margins:
        values = margins[0].values[margins[0].rows.codes, 0]
        values = values[labels.lender_in(aligned(setting.amounts.rates[name][0], labels).frame)]
    else:
        values = np.full(labels.group_count, getattr(flow, key))
    if key == "half_life_years":
        tables = setting.amounts.rates[name]
        if (tables[0].frame[key] == 0).any() if tables else not values.any():
            raise document.error((name, key), "A half-life is zero.", "Give it in years, above 0.")
        # A hazard on today's residents even under a fixed diaspora, or half would not remain.
        return np.log(2) / (DAYS_PER_YEAR * np.where(values > 0, values, np.inf)), True
    if setting.inputs.settings.stock is None and not setting.is_live:
        mend = "Give a `stock`, or give the rate as `per_day`."
        raise document.error(
            (name, key), f"'{key}' is a rate per resident, and there are none.", mend
        )
    return (values, True) if setting.is_live else (values * setting.sizes, False)


def _note_missing_rates(setting: Setting, name: str, key: str) -> None:
    """Add a notice for the labels that have residents, but no row in the flow's table."""
    labels = setting.labels
    for table in setting.amounts.rates[name]:
        frame = aligned(table, labels).frame
        for dimension in (each for each in labels.dimensions if each in frame):
            missing = set(labels.groups[dimension][setting.sizes > 0]) - set(frame[dimension])
            if missing:
                setting.inputs.notices.append(
                    f"{table.name} has no {key} for the {dimension} {listed(sorted(missing), 8)}, "
                    f"so there are no {name} of theirs."
                )


def _noise(setting: Setting, name: str, flow: FlowBlock, per_day: Floats) -> DailyNoise | None:
    """Return the forecast errors of a flow in daily steps, or None if it has none."""
    if flow.uncertainty is None:
        return None
    labels, days = setting.labels, setting.calendar.days
    with setting.inputs.document.locating((name, "uncertainty")):
        return build_noise(flow.uncertainty, name, labels.groups, labels.place_names, days, per_day)


def arrival_hazard(setting: Setting, block: Arrivals) -> Hazard:
    """Return the life-course hazard of arrivals, as a count or a rate per resident, with their
    places.
    """
    strata, placements = setting.strata, setting.placements
    if block.yearly_key is None:
        rate, keys, per_resident = daily_layer(setting, "arrivals", block)
    else:
        schedule = stated(setting, "arrivals", block)
        rate, keys, per_resident = schedule.layer, schedule.keys, block.per_year is None
    everybody = np.ones(setting.labels.group_count, bool)
    weights = placements.weights(("arrivals", "placement"), block.placement, ~everybody)
    if weights is not None and "place" in keys:
        mend = "Drop `placement`, or the table's column `place`."
        raise InputError(Fault("The table of arrivals already says where they go.", mend=mend))
    if not per_resident:
        fixed = placements.diaspora if weights is None and not setting.is_live else weights
        built = newcomers(setting, rate, keys, fixed)
    elif weights is None:  # they settle beside the resident who draws them
        built = per_person(setting, rate)
    elif rate.varies_by(PLACE):
        mend = "Drop `placement`, or give the arrivals as `per_year`."
        raise InputError(Fault("A rate by place already says where they go.", mend=mend))
    else:
        built = per_person(setting, rate)
        shares = weights / weights.sum(axis=1, keepdims=True)
        expected = built.expected.sum(axis=1, keepdims=True) * shares
        places = Distribution.by_group(strata, weights)
        built = replace(built, expected=expected, places=places, unknown_axes=frozenset({PLACE}))
    if weights is None and not rate.varies_by(PLACE):
        placements.note_fallbacks(built.expected.sum(axis=1) > 0)
    return built


def exit_hazard(setting: Setting, block: Exits) -> Hazard:
    """Return the life-course hazard of exits, as a rate per resident or a count among residents."""
    if block.yearly_key is None:
        rate, _, per_resident = daily_layer(setting, "exits", block)
    else:
        rate, per_resident = stated(setting, "exits", block).layer, block.per_year is None
    flowing = np.zeros(setting.labels.group_count, bool)
    weights = setting.placements.weights(("exits", "placement"), block.placement, flowing)
    if weights is None:
        if block.yearly_key is not None:
            return resident_hazard(setting, block, rate)
        return (
            per_person(setting, rate) if per_resident else counted_events(setting, rate, EVERYBODY)
        )
    if per_resident or rate.varies_by(PLACE):
        problem = "These exits happen to people where they live, so they take no `placement`."
        raise InputError(Fault(problem, mend="Drop it, and give the table a column `place`."))
    return counted_events(setting, _by_place(setting, rate, weights), EVERYBODY)


def _by_place(setting: Setting, counts: Layer, weights: Floats) -> Layer:
    """Each count shared among the places that its people live in, by their weights."""
    strata, places = setting.strata, weights.shape[1]
    cell = counts.cells(len(strata), np.array([band.first for band in strata.bands]), 1)[..., 0]
    people, shares = np.zeros((2, counts.highest().size, places))
    np.add.at(people, cell, setting.stock[strata.group_of])
    each = weights / weights.sum(axis=1, keepdims=True) * (setting.sizes[:, None] + 1e-9)
    np.add.at(shares, cell, each[strata.group_of])
    shares = np.where(people.any(axis=1, keepdims=True), shares * (people > 0), shares)
    shares[~shares.any(axis=1)] = 1
    shares /= shares.sum(axis=1, keepdims=True)
    values = counts.values * shares.reshape(*counts.values.shape[:2], 1, places, 1)
    return replace(counts, values=values, codes=counts.codes | {PLACE: np.arange(places)})
