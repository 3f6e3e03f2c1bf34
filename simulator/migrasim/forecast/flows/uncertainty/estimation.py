"""A scenario's `uncertainty:` block, learnt from the errors of forecasts inside the history.

Errors are split from the finest table up: places within groups, cohorts within nationalities,
nationalities within the total, and the total. Each step allows for the variance of those before.
"""

from dataclasses import dataclass, field, replace
from itertools import repeat

import numpy as np

from migrasim.arrays import Floats, Ints
from migrasim.forecast.flows.history.counts import FlowHistory
from migrasim.forecast.flows.mean.placement import Placement
from migrasim.forecast.flows.mean.rates import RateForecast
from migrasim.forecast.flows.uncertainty.decomposition import (
    ErrorWindow,
    cell_share_errors,
    common_errors,
    given_totals,
    group_errors,
    herfindahl_index,
    part_share_errors,
    place_windows,
    rate_windows,
    reshaped,
    summed,
    variance_of_sum,
)
from migrasim.forecast.flows.uncertainty.variance_model import (
    CountNoise,
    ErrorSample,
    VarianceComponents,
    fit_variance_components,
)
from migrasim.scenario.blocks.uncertainty import RateError, Uncertainty

# Before any evidence: level, drift and swing.
SHARED_PRIOR, OWN_PRIOR = np.array([0.05, 0.12, 0.07]), np.array([0.06, 0.18, 0.07])
CELL_PRIOR, PART_PRIOR = np.array([0.05, 0.07, 0.05]), np.array([0.03, 0.04, 0.03])
# Trials flatter the rates, whose weights were chosen on them, unless they are too few to choose
# by. They wrong the shares of cells, which had less history to go by than they have today.
RATE_CORRECTION, CELL_CORRECTION, TRIALS_TO_CHOOSE_BY = 1.1, 0.92, 12
# Before any evidence: `clustering` - 1, and a period over `counted_days`.
USUAL_EXCESS, USUAL_UNSURE = 0.7, 0.3
# Budgets, in cells: for the draws of shares in one replicate, and for learning their spreads.
PLACE_DRAWS, MOST_CELLS = 300_000, 100_000


def estimate_uncertainty(
    history: FlowHistory, rates: RateForecast, placement: Placement | None, days: int
) -> Uncertainty:
    """Estimate how uncertain a flow's forecast of `days` days is, from past forecast errors.

    `rates` (flow by group) and `placement` (shares of places, if any) hold forecasts made from
    earlier dates, which are compared with `history`. It returns the `uncertainty:` settings of a
    scenario.
    """
    step = history.periods.usual_days
    keys = [key for key, labels in history.labels.items() if len(labels) > 1]
    draws = max(PLACE_DRAWS // max(len(history.counts) * len(history.places), 1), 1)
    place_days = int(np.ceil(step * np.ceil(len(history.periods.following(days)) / draws)))
    place_days = 7 * -(-place_days // 7) if step == 1 else place_days
    counting = CountNoise(USUAL_EXCESS, USUAL_UNSURE / max(step, 30))
    # A recent record reaches back some periods, and further for a longer forecast.
    memory_days = 1.5 * np.sqrt(max(days, step) * max(step, 7))
    estimator = _ErrorEstimator(history, counting, memory_days)
    if placement and len(history.places) > 1:
        largest = np.argsort(-history.counts.sum(axis=1), kind="stable")
        groups = np.sort(largest[: max(MOST_CELLS // len(history.places), 2)])
        windows = list(place_windows(history.periods, placement, groups, days, place_days))
        cohorts = len(history.labels["cohort"]) if len(keys) == 2 else 1
        estimator.split(windows, keys, groups // cohorts, "place")
    correction = RATE_CORRECTION if len(rates.trials) >= TRIALS_TO_CHOOSE_BY else 1
    estimator.learn_rates(list(rate_windows(history, rates, days)), keys, correction)
    return Uncertainty(
        errors=tuple(reversed(estimator.errors)),
        period_days=round(step, 2),
        place_period_days=place_days,
        clustering=round(1 + estimator.counting.excess, 2),
        counted_days=max(round(1 / estimator.counting.per_day), 1),
    )


@dataclass
class _ErrorEstimator:
    """Fits one random factor after another, from fine to coarse, and collects them in `errors`."""

    history: FlowHistory
    counting: CountNoise
    memory_days: float
    errors: list[RateError] = field(default_factory=list)

    def learn_rates(self, windows: list[ErrorWindow], keys: list[str], correction: float) -> None:
        """Fit the error variances of a flow's size, and append them to `self.errors`.

        There is one for each of the `keys` that form groups (nationality, cohort), and one shared
        by all. `windows` holds past forecast and observed counts by group, and `correction`
        multiplies the standard deviations of the first key and the shared one.
        """
        finer = [np.zeros(len(each.seen)) for each in windows]
        across = [0.0] * len(windows)
        if len(keys) == 2:
            rows = len(self.history.labels[keys[0]])
            tables = [reshaped(each, rows) for each in windows]
            shares = [given_totals(each) for each in tables]
            cell, part = self.split(shares, keys[:1], np.arange(rows), keys[1])
            finer = [cell.variance(w.terms) * herfindahl_index(w.expected) for w in tables]
            across = [variance_of_sum(part.variance(w.terms), w.expected.sum(0)) for w in tables]
            windows = [summed(each, axis=1) for each in tables]
        prior = np.hypot(SHARED_PRIOR, OWN_PRIOR / 2)
        if keys:
            parts = list(map(group_errors, windows, finer))
            own = self._fit(parts, OWN_PRIOR, keys[:1])
            self._keep(own, keys[:1], correction)
            finer = [rest + own.variance(w.terms) for w, rest in zip(windows, finer, strict=True)]
            prior = SHARED_PRIOR * np.sqrt(own.values / OWN_PRIOR)
        elif self.errors:
            # Where the places' shares are calm, so as a rule is their total.
            of_places = [getattr(self.errors[0], name) for name in ("level", "drift", "swing")]
            prior *= np.clip(np.linalg.norm(of_places) / np.linalg.norm(OWN_PRIOR), 0.15, 1) ** 0.5
        totals = list(map(common_errors, windows, finer, across, repeat(self.counting)))
        self._keep(self._fit(totals, prior, []), [], correction)

    def split(
        self, windows: list[ErrorWindow], keys: list[str], label: Ints, part_key: str
    ) -> tuple[VarianceComponents, VarianceComponents]:
        """Fit the error variances of row shares in a table, such as groups' shares of places.

        `windows` holds past forecast and observed tables, with rows by `keys` and columns by
        `part_key`; `label` gives each row's index among the first key's values (its nationality,
        say). It returns the variances of single cells and of whole columns, and adds them to
        `self.errors`.
        """
        by = [*keys, part_key]
        # With one whole, each part has a spread of its own.
        of_cell = label[:, None] if keys else np.arange(len(self.history.places))
        cell = self._fit([cell_share_errors(w, of_cell) for w in windows], CELL_PRIOR, by)
        part = replace(cell, values=np.zeros(3), scales=np.ones(1))
        if keys:
            parts = [part_share_errors(w, cell.variance(w.terms)[label]) for w in windows]
            part = self._fit(parts, PART_PRIOR, [part_key], known=cell.counting)
            cells = [cell_share_errors(w, of_cell, part.variance(w.terms)) for w in windows]
            cell = self._fit(cells, CELL_PRIOR, by)
        self._keep(cell, by, CELL_CORRECTION if keys else 1)
        if keys:
            self._keep(replace(part, counting=cell.counting), [part_key])
        return cell, part

    def _fit(
        self,
        parts: list[ErrorSample],
        prior: Floats,
        by: list[str],
        *,
        known: CountNoise | None = None,
    ) -> VarianceComponents:
        """Fit and return the variance of the forecast error that differs `by` these keys.

        `parts` are samples of past errors, and `prior` the prior standard deviations of its
        constant, random-walk and passing components. The overdispersion of counts is fitted on the
        first table only, and not if it is given as `known`.
        """
        counting = not (known or self.errors)
        start = VarianceComponents(prior, known or self.counting)
        sizes = self._sizes(by)
        return fit_variance_components(parts, start, sizes, self.memory_days, counting=counting)

    def _sizes(self, by: list[str]) -> Floats:
        """Return the total past flow of each value of the key `by[0]`, such as each nationality.

        With no keys, it returns a single 1.
        """
        history = self.history
        if not by:
            return np.ones(1)
        if by[0] == "place":
            return history.cells(0, len(history.periods)).sum(axis=0)
        table = history.counts.sum(axis=1).reshape([len(each) for each in history.labels.values()])
        axis = list(history.labels).index(by[0])
        return np.moveaxis(table, axis, 0).reshape(table.shape[axis], -1).sum(axis=1)

    def _keep(self, spreads: VarianceComponents, by: list[str], correction: float = 1) -> None:
        """Append the fitted standard deviations `spreads` to `self.errors`, rounded for a scenario.

        `by` names the keys that the error differs by, and `correction` multiplies them. Their
        overdispersion of counts replaces `self.counting`.
        """
        self.counting = spreads.counting
        labels = self.history.labels.get(by[0], self.history.places) if by else []
        scales = zip(labels, spreads.scales.round(1).clip(0.1).tolist(), strict=False)
        level, drift, swing = (correction * spreads.values).clip(0, 5).round(3).tolist()
        scale = {label: value for label, value in scales if value != 1}
        tails = round(spreads.tails, 2)
        self.errors.append(
            RateError(by=tuple(by), level=level, drift=drift, swing=swing, tails=tails, scale=scale)
        )
