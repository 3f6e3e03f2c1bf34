"""Turning the `rate`, `probability` or `per_year` of a process into a hazard."""

from dataclasses import replace

import numpy as np

from migrasim.arrays import Bools
from migrasim.exceptions import InputError, listed
from migrasim.model.calendar import DAYS_PER_YEAR
from migrasim.model.rates import AGE, DAY, PLACE, STRATUM, YEARS, Layer
from migrasim.model.transitions import Hazard
from migrasim.scenario.blocks.processes import YEARLY_KEYS, ProcessBlock
from migrasim.scenario.people.setting import Setting
from migrasim.scenario.processes.counted import counted_events
from migrasim.scenario.processes.schedules import Schedule, schedule_of
from migrasim.tables import Table

_CERTAIN = 20.0
"""The rate that stands for a probability of 1: two in a billion outlast the year."""

EVERYBODY = Layer.along(1, {})


def stated(setting: Setting, name: str, block: ProcessBlock) -> Schedule:
    """The block's rates or counts, by the day. With none, nothing happens but by a shock."""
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
    return replace(schedule, layer=replace(layer, values=values / DAYS_PER_YEAR))


def resident_hazard(
    setting: Setting, block: ProcessBlock, rate: Layer, eligible: Layer = EVERYBODY
) -> Hazard:
    """A process that happens to residents."""
    if block.per_year is not None:
        return replace(counted_events(setting, rate, eligible), eligible=eligible)
    return replace(per_person(setting, rate.times(eligible)), eligible=eligible)


def per_person(setting: Setting, rate: Layer) -> Hazard:
    strata, places = setting.strata, len(setting.labels.places)
    spans = strata.spans(5, rate)
    usual = rate.usual()[rate.cells(len(strata), spans.first, places)]
    return Hazard(rate, strata.gathered(strata.spread(setting.stock, spans) * usual, spans))


def _check_size(
    setting: Setting,
    key: tuple[str, str],
    block: ProcessBlock,
    table: Table | None,
    header: str,
    layer: Layer,
) -> None:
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
        raise setting.inputs.document.error(key, problem, f"{mend}.")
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
        setting.inputs.notices.append(
            f"{table.name} has no rate for {listed(gaps, 8)}, so there are no {name} of theirs."
        )
