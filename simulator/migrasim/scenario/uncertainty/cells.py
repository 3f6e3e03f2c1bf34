"""Forecast uncertainty in the life course: layers of factors that each replicate draws anew."""

from collections import Counter
from dataclasses import dataclass
from functools import partial

import numpy as np

from migrasim.arrays import Floats, Ints, Keys
from migrasim.exceptions import Fault, Faults, InputError, suggest
from migrasim.limits import require_memory
from migrasim.model.calendar import DAYS_PER_YEAR
from migrasim.model.rates import AGE, DAY, PLACE, STRATUM, Layer
from migrasim.sampling.streams import address, mixed
from migrasim.scenario.blocks.uncertainty import RateError, Uncertainty
from migrasim.scenario.people.naming import aligned, known_labels
from migrasim.scenario.people.setting import Setting
from migrasim.scenario.text.document import Key
from migrasim.scenario.uncertainty import draws
from migrasim.tables import TableSource, read_values
from migrasim.tables.values.ages import age_band

_PEOPLE_PER_EXCESS = 100
"""For each unit of variance beyond Poisson's. With so many, the mean is at most 0.5% too low."""


@dataclass(frozen=True, eq=False)
class _Error:
    """It has a stream for each combination of its classes of strata, cohorts and places."""

    classes: list[Ints]
    keys: Keys
    spreads: Floats
    tails: float
    mirrored: bool
    half_life: float | None


class CellErrors:
    """The product of some errors that share their periods. `layer` has its shape."""

    def __init__(
        self,
        setting: Setting,
        errors: list[_Error],
        period_days: float,
        scatter: tuple[Keys, Floats, float, float] | None,
    ) -> None:
        strata, days = setting.strata, setting.calendar.days
        self._errors, self._scatter, self._years = errors, scatter, period_days / DAYS_PER_YEAR
        sizes = (*strata.group_of.shape, len(setting.labels.places))
        self._firsts, codes = [], []
        for axis, size in enumerate(sizes):
            classes = [np.arange(size)] if scatter else [each.classes[axis] for each in errors]
            _, firsts, code = np.unique(classes, axis=1, return_index=True, return_inverse=True)
            self._firsts.append(np.arange(size) if scatter else firsts)
            codes.append(code.ravel())
        period = ((np.arange(days) + 0.5) / period_days).astype(np.int64)
        # Leap days must not open a last period of a day or two, with an error of its own.
        period = np.minimum(period, max(round(days / period_days), 1) - 1 + (period_days < 360))
        self._shape = (*map(len, self._firsts), int(period[-1]) + 1)
        mend = "Lengthen `period_days` or `place_period_days`, or draw the errors by fewer keys."
        require_memory(50 * np.prod(self._shape, dtype=float), "The errors", mend)
        by_axis = {
            STRATUM: codes[0],
            AGE: codes[1][strata.cohort_of_age],
            PLACE: codes[2],
            DAY: period,
        }
        self.layer = Layer.along(np.ones(self._shape), by_axis)

    def draw(self, replicate_key: np.uint64) -> Floats:
        factors, periods = np.ones(self._shape), self._shape[-1]
        for error in self._errors:
            key = np.uint64(replicate_key ^ np.uint64(error.mirrored))
            given = (key, error.keys.ravel(), error.spreads, periods, self._years, error.tails)
            if error.half_life is None:
                paths = draws.paths(*given)
            else:
                paths = draws.reverting_paths(*given, error.half_life)
            classes = (own[firsts] for own, firsts in zip(error.classes, self._firsts, strict=True))
            factors *= paths.reshape(*error.keys.shape, periods)[np.ix_(*classes)]
        if self._scatter is not None:
            draws.scatter_rates(
                np.uint64(replicate_key), *self._scatter, factors.reshape(-1, periods)
            )
        return factors.reshape(self.layer.values.shape)


def cell_errors(
    setting: Setting, flow: str, block: Uncertainty | None, expected: Floats
) -> tuple[CellErrors, ...]:
    """`expected` is the events a day, by group and place."""
    if block is None:
        return ()
    faults, repeats = Faults(), Counter[tuple[str, ...]]()
    of_groups: list[_Error] = []
    of_places: list[_Error] = []
    for index, error in enumerate(block.errors):
        name: tuple[str, ...] = ("shared", error.shared) if error.shared else (flow, "error")
        repeats[name := (*name, *sorted(error.by))] += 1
        key = (*setting.inputs.settings.key_of(flow), "uncertainty", "errors", index)
        with faults.gathered(), setting.inputs.document.locating(key):
            by_place = set(error.by) & set(setting.labels.place_keys)
            built = _error(setting, key, error, address(*name, repeats[name]))
            (of_places if by_place else of_groups).append(built)
    faults.raise_any()
    has_places = len(setting.labels.places) > 1
    days = block.place_period_days if has_places or of_places else block.period_days
    scatter = _scatter(setting, flow, block, expected, days)
    layers = [(of_groups, block.period_days, None), (of_places, days, scatter)]
    if days == block.period_days and (of_places or scatter):
        layers = [(of_groups + of_places, days, scatter)]
    return tuple(CellErrors(setting, *each) for each in layers if each[0] or each[2])


def _scatter(
    setting: Setting, flow: str, block: Uncertainty, expected: Floats, days: float
) -> tuple[Keys, Floats, float, float] | None:
    if block.clustering == 1 and block.counted_days is None:
        return None
    strata = setting.strata
    cohorts = np.array([address(flow, "count", each) for each in setting.labels.of("cohort")])
    keys = mixed(mixed(strata.keys[:, None], cohorts)[..., None], strata.place_keys)
    passing = days / (block.clustering - 1) if block.clustering > 1 else np.inf
    lasting = float(block.counted_days or np.inf)
    per_day = expected[strata.group_of]
    if flow != "arrivals":
        excess = block.clustering - 1 + setting.calendar.days / lasting
        keys, per_day = _pooled(setting, flow, keys, per_day, _PEOPLE_PER_EXCESS * excess)
    return keys.ravel(), per_day.ravel(), lasting, float(passing)


def _pooled(
    setting: Setting, flow: str, keys: Keys, per_day: Floats, enough: float
) -> tuple[Keys, Floats]:
    """Cells of too few people share one draw: over ages, then places, and then with all the rest.

    Nobody can leave twice, so a wild factor on a few people would lower the mean.
    """
    strata, pool = setting.strata, address(flow, "count")
    squares = per_day**2 / np.maximum(setting.stock[strata.group_of], 1)
    of_kins = mixed(strata.keys, pool)[:, None, None]
    levels: dict[tuple[int, ...], Keys | np.uint64]
    levels = {(): keys, (1,): mixed(of_kins, strata.place_keys), (1, 2): of_kins, (0, 1, 2): pool}
    is_left, pooled = np.ones(keys.shape, bool), np.zeros(keys.shape)
    for axes, shared in levels.items():
        events, spread = ((each * is_left).sum(axes, keepdims=True) for each in (per_day, squares))
        people = events**2 / np.maximum(spread, 1e-300)  # fewer where a few have most of the events
        keys = np.where(is_left, shared, keys)
        # What is left at the end may still be too few, and is taken as enough.
        pooled = np.where(is_left, events * np.maximum(enough / np.maximum(people, 1), 1), pooled)
        is_left &= people < enough
    return keys, pooled


def _error(setting: Setting, key: Key, error: RateError, name: np.uint64) -> _Error:
    labels, strata = setting.labels, setting.strata
    known = [*labels.dimensions, *labels.place_keys]
    for unknown in (each for each in error.by if each not in known):
        raise InputError(
            Fault(f"Errors cannot be drawn by '{unknown}'.", mend=suggest(unknown, known))
        )
    members = [strata.frame, {"cohort": _cohorts(setting, error)}, labels.places[labels.place_keys]]
    scales = _scales(setting, (*key, "scale"), error)
    classes, keys, scale = [], np.array(name), np.ones(())
    for axis, own in enumerate(members):
        by = sorted(each for each in error.by if each in own)
        count = len(own[next(iter(own))])
        rows = list(zip(*(own[each] for each in by), strict=True)) or [()] * count
        number = {row: at for at, row in enumerate(dict.fromkeys(rows))}
        classes.append(np.array([number[row] for row in rows]))
        keys = mixed(keys[..., None], np.array([address(axis, *row) for row in number]))
        at = by.index(error.by[0]) if error.by and error.by[0] in by else None
        scale = np.multiply.outer(
            scale, [1 if at is None else scales.get(row[at], 1) for row in number]
        )
    spreads = np.outer([error.level, error.drift, error.swing], scale)[..., None]
    return _Error(classes, keys, spreads, error.tails, error.opposite, error.half_life)


def _cohorts(setting: Setting, error: RateError) -> list[str]:
    """What each cohort is drawn as: itself, or the band of the error that its first age lies in."""
    own = setting.labels.of("cohort")
    if not error.cohorts or not setting.strata.has_ages:
        return own
    bands = {label: age_band(label) for label in error.cohorts}
    for label in (label for label, band in bands.items() if band is None):
        raise InputError(Fault(f"'{label}' is no band of ages.", mend="Write 18-34 or 70+."))
    firsts = sorted((band.first, label) for label, band in bands.items() if band)
    return [
        next((label for first, label in reversed(firsts) if first <= band.first), "")
        for band in setting.strata.bands
    ]


def _scales(setting: Setting, key: Key, error: RateError) -> dict[str, float]:
    if not error.scale:
        return {}
    by, in_bands = error.by[0], error.by[0] == "cohort" and bool(error.cohorts)
    if isinstance(error.scale, TableSource):
        reader = partial(read_values, value="factor", keys=[by], additive=False)
        table = setting.inputs.read(key, error.scale, reader)
        if by not in table.frame:
            raise InputError(Fault(f"It has no column '{by}'.", table.name, mend="Add it."))
        frame = aligned(table, setting.labels, but=(by,) if in_bands else ()).frame
        scales = dict(zip(frame[by], frame["factor"], strict=True))
    else:
        scales = error.scale
    if in_bands:
        for label in (label for label in scales if label not in error.cohorts):
            mend = suggest(label, error.cohorts)
            raise InputError(Fault(f"'{label}' is not among the error's `cohorts`.", mend=mend))
        return scales
    names, unknown = known_labels(scales, by, setting.labels)
    if unknown:
        raise InputError(*unknown)
    return dict(zip(names, scales.values(), strict=True))
