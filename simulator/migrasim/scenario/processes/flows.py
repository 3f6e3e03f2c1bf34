"""Arrivals and exits at daily rates, as in the papers: each group's rate, places and days."""

import numpy as np

from migrasim.arrays import Floats
from migrasim.exceptions import Faults, InputError, listed
from migrasim.model.calendar import DAYS_PER_YEAR
from migrasim.model.rates import AGE, STRATUM, DailyNoise, Layer
from migrasim.model.transitions import Process
from migrasim.scenario.blocks.processes import FlowBlock
from migrasim.scenario.people.amounts import rate_key
from migrasim.scenario.people.margins import Margin, fit_margins
from migrasim.scenario.people.naming import aligned
from migrasim.scenario.people.setting import Setting, group_mixes
from migrasim.scenario.processes.seasons import day_factors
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
    if flow.uncertainty is None:
        return None
    labels, days = setting.labels, setting.calendar.days
    with setting.inputs.document.locating((name, "uncertainty")):
        return build_noise(flow.uncertainty, name, labels.groups, labels.place_names, days, per_day)
