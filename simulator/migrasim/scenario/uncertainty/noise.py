"""Forecast uncertainty as the engine draws it: factors on rates and on the weights of places."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from migrasim.arrays import Floats, Ints, Keys
from migrasim.exceptions import Fault, Faults, suggest
from migrasim.model.rates import DailyNoise
from migrasim.sampling.streams import address
from migrasim.scenario.blocks.uncertainty import RateError, Uncertainty
from migrasim.scenario.uncertainty import draws

YEAR_DAYS = 365.25


@dataclass(frozen=True)
class _Streams:
    """One error's streams: one for each combination of the groups' labels that it is drawn by."""

    keys: Keys
    of_group: Ints
    spreads: Floats
    """Level, drift and swing, shaped (3, streams, 1), or (3, 1, places) if given by place."""
    tails: float


def build_noise(
    settings: Uncertainty,
    flow: str,
    groups: pd.DataFrame,
    places: Sequence[str],
    days: int,
    per_day: Floats,
) -> DailyNoise:
    """`groups` has a row for each group, and `per_day` is each group's expected first-day rate."""
    labels = {str(key): [str(label) for label in groups[key]] for key in groups}
    _check_labels(settings, labels | {"place": list(places)})
    return DrawnErrors(settings, flow, labels, list(places), days, per_day)


def _check_labels(settings: Uncertainty, labels: dict[str, list[str]]) -> None:
    faults = Faults()
    for error in settings.errors:
        unknown = [key for key in error.by if key not in labels]
        for key in unknown:
            faults.add(Fault(f"Errors cannot be drawn by '{key}'.", mend=suggest(key, labels)))
        if unknown or not error.by:
            continue
        known = dict.fromkeys(labels[error.by[0]])
        for label in _scale(error):
            if label not in known:
                problem = f"The scenario has no {error.by[0]} '{label}'."
                faults.add(Fault(problem, mend=suggest(label, known)))
    faults.raise_any()


class DrawnErrors:
    """The engine's `DailyNoise` for an `uncertainty:` block."""

    def __init__(
        self,
        settings: Uncertainty,
        flow: str,
        labels: dict[str, list[str]],
        places: list[str],
        days: int,
        per_day: Floats,
    ) -> None:
        self._settings = settings
        self._per_day = np.asarray(per_day, dtype=float)
        self._place_keys = np.array([address(place) for place in places], dtype=np.uint64)
        self._period_of_day = ((np.arange(days) + 0.5) / settings.period_days).astype(np.int64)
        self._group_keys = _keys(
            (flow, "count"), list(zip(*(labels[key] for key in sorted(labels)), strict=True))
        )
        self._of_rates: list[_Streams] = []
        self._of_places: list[_Streams] = []
        repeats: Counter[frozenset[str]] = Counter()
        for error in settings.errors:
            repeats[frozenset(error.by)] += 1
            name: tuple[str | int, ...] = (
                flow,
                "error",
                repeats[frozenset(error.by)],
                *sorted(error.by),
            )
            kind = self._of_places if "place" in error.by else self._of_rates
            kind.append(_streams(error, name, labels, places))
        self.row_of_group: Ints = np.arange(len(self._per_day))
        self.place_epoch_days = self._epoch_days(days) if len(places) > 1 else 0

    def _epoch_days(self, days: int) -> int:
        changing = any(streams.spreads[1:].any() for streams in self._of_places)
        if changing or self._settings.clustering > 1:
            return round(self._settings.place_period_days)
        return days if self._of_places or self._settings.counted_days else 0

    def daily_factors(self, replicate_key: np.uint64) -> Floats:
        return self.period_factors(replicate_key)[:, self._period_of_day]

    def period_factors(self, replicate_key: np.uint64) -> Floats:
        """Factors on the rates, shaped (groups, periods)."""
        settings, key = self._settings, np.uint64(replicate_key)
        periods = int(self._period_of_day[-1]) + 1
        factors = np.ones((len(self._per_day), periods))
        years = settings.period_days / YEAR_DAYS
        for streams in self._of_rates:
            paths = draws.paths(key, streams.keys, streams.spreads, periods, years, streams.tails)
            factors *= paths[streams.of_group]
        exposures = self._exposures(settings.period_days)
        draws.scatter_rates(key, self._group_keys, self._per_day, *exposures, factors)
        return factors

    def place_weights(self, replicate_key: np.uint64, epoch: int, weights: Floats) -> Floats:
        settings, key = self._settings, np.uint64(replicate_key)
        drawn = np.array(weights, dtype=float, order="C")
        days = round(settings.place_period_days)
        exposures = self._exposures(days)
        draws.scatter_shares(
            key, self._group_keys, self._place_keys, self._per_day, *exposures, epoch, drawn
        )
        years = (epoch * days + (days + min(days, settings.period_days)) / 2) / YEAR_DAYS
        for streams in self._of_places:
            factors = draws.place_factors(
                key, streams.keys, self._place_keys, streams.spreads, epoch, years, streams.tails
            )
            drawn *= factors[streams.of_group]
        return drawn

    def _exposures(self, period_days: float) -> tuple[float, float]:
        """Days of counting whose sampling error equals the lasting, and the passing, scatter."""
        settings = self._settings
        excess = settings.clustering - 1
        passing = period_days / excess if excess else math.inf
        return float(settings.counted_days or math.inf), passing


def _keys(name: tuple[str | int, ...], combinations: list[tuple[str, ...]]) -> Keys:
    return np.array([address(*name, *labels) for labels in combinations], dtype=np.uint64)


def _streams(
    error: RateError, name: tuple[str | int, ...], labels: dict[str, list[str]], places: list[str]
) -> _Streams:
    keys = sorted(key for key in error.by if key != "place")
    groups = len(next(each for each in labels.values()))
    of_group = [tuple(labels[key][group] for key in keys) for group in range(groups)]
    number = {combination: row for row, combination in enumerate(dict.fromkeys(of_group))}
    by_place = error.by[:1] == ("place",)
    if by_place:
        scaled = places
    else:
        scaled = [each[keys.index(error.by[0])] if keys else "" for each in number]
    scales = [_scale(error).get(label, 1.0) for label in scaled]
    spreads = np.outer([error.level, error.drift, error.swing], scales)
    return _Streams(
        _keys(name, list(number)),
        np.array([number[combination] for combination in of_group], dtype=np.int64),
        spreads.reshape((3, 1, -1) if by_place else (3, -1, 1)),
        error.tails,
    )


def _scale(error: RateError) -> dict[str, float]:
    assert isinstance(error.scale, dict), "a table of them needs the life course"
    return error.scale
