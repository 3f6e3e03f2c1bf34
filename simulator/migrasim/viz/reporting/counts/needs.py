"""A run's needs, households and dwellings needed, as a cube by place and year."""

import warnings

import numpy as np

from migrasim.analysis.outcomes.estimates import Estimates
from migrasim.analysis.outcomes.headship import HouseholdModel
from migrasim.analysis.outcomes.need_counts import need_estimates
from migrasim.analysis.outcomes.rate_tables import RateTable, rates_of
from migrasim.arrays import Floats
from migrasim.exceptions import Notice
from migrasim.results.opening import Results
from migrasim.viz.reporting.counts.aggregation import Aggregator
from migrasim.viz.reporting.counts.cubes import Cube, CubeSpec
from migrasim.viz.translation import tr

PARTS = 100
"""A cube holds whole numbers, so needs are counted in hundredths."""
_KEYS = ["place", "year"]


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
        self.titles += self._rates.needs if self._rates else []

    def cube(self, run: Results, baseline: Results | None = None) -> Cube:
        """Return the cube of a run, or of its difference from a baseline."""
        scope, draws = self._scope, self._draws(run)
        if baseline is not None:
            draws = draws[: scope.replicates] - self._draws(baseline)[: scope.replicates]
        draws = draws if self.is_by_place else draws.sum(-1, keepdims=True)
        names = tuple(f"need {at}" for at in range(len(self.titles)))
        spec = CubeSpec(scope.classes(place=self.is_by_place), names, scope.years)
        draws = PARTS * draws.reshape(len(draws), *spec.shape)
        sums, whole = (each.round().astype(np.int64) for each in (draws.sum(0), draws))
        return Cube.of(spec, sums, len(draws), whole if len(draws) > 1 else None, self._is_hidden)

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
