"""A run's needs, households and dwellings needed, as a cube by place and year."""

import warnings
from collections.abc import Mapping

import numpy as np

from migrasim.analysis.outcomes.estimates import Estimates
from migrasim.analysis.outcomes.headship import HouseholdModel
from migrasim.analysis.outcomes.need_counts import need_estimates
from migrasim.analysis.outcomes.rate_tables import RateTable, rates_of
from migrasim.arrays import Bools, Floats
from migrasim.exceptions import Notice
from migrasim.forecast.population.editions.runs import central_results
from migrasim.results.opening import Results
from migrasim.results.suppression import first_perturbation, is_hidden, over_rows
from migrasim.viz.reporting.counts.aggregation import Aggregator
from migrasim.viz.reporting.counts.cubes import Cube, CubeSpec
from migrasim.viz.reporting.counts.scope import Scope
from migrasim.viz.translation import tr

PARTS = 100
"""A cube holds whole numbers, so needs are counted in hundredths."""
_KEYS = ["place", "year"]


def hidden_rows(scope: Scope, concerned: Mapping[str, Bools | np.bool | bool]) -> dict[str, Bools]:
    """Flag, for each measure, the rows in which the number of the people concerned is suppressed.

    They are flagged by the run's groups and places. The rows are the places, after any total.
    """
    if not scope.threshold:
        return {}
    file, split = scope.run.file, scope.run.breakdown(["place"], scope.where)
    firsts, hidden = (file.first_stock, first_perturbation(file, scope.threshold)), {}
    for measure, is_concerned in concerned.items():
        counts, perturbation = (over_rows(each * is_concerned, split).ravel() for each in firsts)
        if len(counts) > 1:
            counts, perturbation = (np.r_[each.sum(), each] for each in (counts, perturbation))
        hidden[measure] = is_hidden(counts, perturbation, scope.threshold)
    return hidden


def hidden_needs(scope: Scope, rates: RateTable) -> dict[str, Bools]:
    """Return the `hidden_rows` of each need, or nothing if no counts are suppressed."""
    labels, years = scope.run.file.labels, scope.run.start.year + np.arange(len(scope.years))
    needs = rates.needs if scope.threshold else ()
    return hidden_rows(
        scope, {need: rates.of(need, years, labels.groups, labels.places).any(0) for need in needs}
    )


class NeedCubes:
    """Applies the main variant's rates of needs and of headship to any variant's residents."""

    def __init__(self, aggregator: Aggregator) -> None:
        """Find the scenario's rates. `titles` names each measure, and is empty without any."""
        scope = self._scope = aggregator.scope
        self.titles: list[str] = []
        self.is_by_place = True
        self._rates: RateTable | None = None
        self._households: HouseholdModel | None = None
        if scope.scenario is None or aggregator.replay_problem:
            return
        # A rate for a few ages would all but give their count in a place, which may be hidden.
        finest = {"nationality": True, "cohort": True, "attributes": True}
        self.is_by_place = not aggregator.observed.hidden(scope.classes(place=True, **finest)).any()
        self._is_hidden = aggregator.observed.hidden(scope.classes()).reshape(1)
        settings, run = scope.scenario.inputs.settings, scope.run
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", Notice)  # `forecast` and `outcomes` give them
            is_of_places = set(scope.where) <= set(run.file.labels.place_keys)
            if (settings.households or settings.headship) and is_of_places:
                rates = rates_of(run, None, "headship"), rates_of(run, None, "institutions")
                self._households = HouseholdModel.of(run.scenario, None, *rates, None)
                self.titles += [tr("Households"), tr("Dwellings needed")]
            self._rates = rates_of(run, None, "needs")
            # A need's own people can be few, even where the page's classes are not.
            for rows in hidden_needs(scope, self._rates).values() if self._rates else ():
                self._is_hidden |= rows[0]
                self.is_by_place = self.is_by_place and not rows.any()
        self.titles += self._rates.needs if self._rates else []

    def cube(self, run: Results, baseline: Results | None = None) -> Cube:
        """Return the cube of a run, or of its difference from a baseline."""
        scope, runs = self._scope, [run] if baseline is None else [run, baseline]
        draws = shown = self._values(*runs)
        centrals = [each for each in map(central_results, runs) if each] if scope.centrals else []
        if len(centrals) == len(runs):
            shown = self._values(*centrals)[:1]
        names = tuple(f"need {at}" for at in range(len(self.titles)))
        spec = CubeSpec(scope.classes(place=self.is_by_place), names, scope.years)
        draws, shown = (PARTS * each.reshape(len(each), *spec.shape) for each in (draws, shown))
        sums, whole = (each.round().astype(np.int64) for each in (shown.sum(0), draws))
        return Cube.of(spec, sums, len(shown), whole if len(draws) > 1 else None, self._is_hidden)

    def _values(self, run: Results, baseline: Results | None = None) -> Floats:
        """Return a run's `_draws` less any baseline's, with the places summed if they must be."""
        draws = self._draws(run)
        if baseline is not None:
            others = self._draws(baseline)[: len(draws)]
            draws = draws[: len(others)] - others
        return draws if self.is_by_place else draws.sum(-1, keepdims=True)

    def _draws(self, run: Results) -> Floats:
        """Return the values as (replicates, measures, years, places)."""
        where, found = self._scope.where, []
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", Notice)
            if self._households:
                homes = self._households.estimates(run, _KEYS, where, None)
                found += [self._by_place(homes, k) for k in ("households", "dwellings_needed")]
            if self._rates:
                needs = need_estimates(run, self._rates, self._rates.needs, _KEYS, where, None)[0]
                found += [self._by_place(needs, name) for name in self._rates.needs]
        return np.stack(found, axis=1)

    def _by_place(self, found: Estimates, measure: str) -> Floats:
        years, places = len(self._scope.years), self._scope.labels["place"]
        own = [places.index(each) for each in found.cells["place"].unique()]
        values = found.values[measure]
        every = np.zeros((len(values), years, len(places)))
        every[..., own] = values.reshape(len(values), len(own), years).swapaxes(1, 2)
        return every
