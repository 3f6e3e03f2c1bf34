"""Scoring the forecast of residents on counts that it has not seen."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from migrasim.days import Day
from migrasim.exceptions import Fault, InputError, listed
from migrasim.forecast.population.history.counts import History
from migrasim.forecast.population.history.sources import Sources, observe
from migrasim.forecast.population.trials import scoring
from migrasim.forecast.population.trials.rehearsal import Rehearsal
from migrasim.forecast.population.writing.words import break_notices, verdict
from migrasim.tables import Source

_USUAL_YEARS = 5


@dataclass(frozen=True, eq=False, repr=False)
class PopulationBacktest:
    """What `backtest(population=...)` returns."""

    trials: pd.DataFrame
    """By origin, cells and method: the people `missed` of all `people`, and how many of the cells
    `judged` were `held` by their 90% intervals."""
    notices: list[str]

    def __repr__(self) -> str:
        return f"<Backtest of residents from {self.trials['origin'].nunique()} origins>"

    @cached_property
    def scores(self) -> pd.DataFrame:
        """A row for each kind of cells and method, over all origins."""
        return scoring.pooled(self.trials)

    def summary(self) -> str:
        """The scores and a verdict, as text."""
        return verdict(self.scores, self.trials["origin"].nunique())


def backtest_population(
    population: Source,
    *,
    components: Sources | None = (),
    horizon: int | None = None,
    origins: int = 8,
    places: Source | None = None,
    since: Day = None,
    until: Day = None,
) -> PopulationBacktest:
    """Forecast `horizon` years ahead from up to `origins` past counts, and score each method.

    The methods are "migrasim", "no change", "linear" and, with five-year ages, "hamilton-perry".
    """
    numbers = (1 if horizon is None else horizon, origins)
    if not all(pd.api.types.is_integer(each) and each >= 1 for each in numbers):
        raise InputError("The horizon and the number of origins are whole numbers, 1 or more.")
    observed = observe(population, components, places, since, until)
    history = observed.history
    horizon = horizon or scoring.usual_horizon(history, _USUAL_YEARS)
    if horizon is None or not len(scoring.possible_origins(history, horizon)):
        raise InputError(_too_short(history))
    chosen = scoring.chosen_origins(history, horizon, origins)
    rehearsal = Rehearsal(history)
    trials = scoring.trials(rehearsal, chosen, horizon)
    notices = observed.notices + break_notices(history, rehearsal.mended)[:1]
    if rehearsal.mended.redrawn[chosen[0] :].any():
        notices.append("A place is not scored across a change of its borders.")
    if history.ages > 1 and "hamilton-perry" not in set(trials["method"]):
        notices.append("Hamilton-Perry is not scored: it needs five-year ages, and five years.")
    return PopulationBacktest(trials, notices)


def _too_short(history: History) -> Fault:
    years = [history.date(year).year for year in np.flatnonzero(history.counted)]
    possible = [
        each for each in range(1, history.years) if len(scoring.possible_origins(history, each))
    ]
    return Fault(
        f"A backtest needs two counts, and another a horizon later. It has {listed(years)}.",
        history.name,
        mend=f"These horizons can be tried: {listed(possible)}." if possible else "Give more.",
    )
