"""Scoring the forecast of residents on counts that it has not seen."""

import textwrap
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from migrasim.days import Day
from migrasim.exceptions import Fault, InputError, listed
from migrasim.forecast.core.arguments import Sources, check_backtest_sizes
from migrasim.forecast.population.evaluation import scoring
from migrasim.forecast.population.evaluation.earlier_projection import read_earlier_projection
from migrasim.forecast.population.evaluation.rolling_origins import RollingOrigins
from migrasim.forecast.population.history.counts import PopulationHistory
from migrasim.forecast.population.history.reading import read_population_data
from migrasim.forecast.population.writing.summary import backtest_summary, break_notices
from migrasim.tables import Source

_USUAL_YEARS = 5


@dataclass(frozen=True, eq=False, repr=False)
class PopulationBacktest:
    """The scores of past forecasts of residents, as `backtest(population=...)` returns them."""

    trials: pd.DataFrame
    """By origin, cells and method: the people `missed` of all `people`, and how many of the cells
    `judged` were `held` by their 90% intervals, with their `judged_people` and the sum of their
    `interval_score`."""
    notices: list[str]

    def __repr__(self) -> str:
        """Name the backtest by its number of origins."""
        return f"<Backtest of residents from {self.trials['origin'].nunique()} origins>"

    @cached_property
    def scores(self) -> pd.DataFrame:
        """The `error`, `coverage` and `interval_score` by cells and method, over all origins.

        The interval score is the width of the 90% intervals plus 20 times their misses (Gneiting
        and Raftery 2007). Like the error, it is a share of the people, and lower is better.
        """
        return scoring.pool_origins(self.trials, [*scoring.COLUMNS, "interval_score"])

    def summary(self) -> str:
        """Return the scores and a verdict, as text."""
        text = backtest_summary(self.scores, self.trials["origin"].nunique())
        scored = self.scores.dropna(subset="interval_score").set_index("cells")["interval_score"]
        if scored.empty:
            return text
        shares = (f"{cells.replace(' x ', ' and ')} {each:.1%}" for cells, each in scored.items())
        sentence = f"Interval scores (width plus 20 times the misses): {', '.join(shares)}."
        return f"{text}\n{textwrap.fill(sentence, 96)}"


def backtest_population(
    population: Source,
    *,
    components: Sources | None = (),
    horizon: int | None = None,
    origins: int = 8,
    projection: Source | None = None,
    places: Source | None = None,
    since: Day = None,
    until: Day = None,
) -> PopulationBacktest:
    """Forecast `horizon` years ahead from up to `origins` past counts, and score each method.

    The methods are "migrasim", "no change", "linear" and, with five-year ages, "hamilton-perry".
    A user's earlier `projection` is scored beside them, all from the count that it set out from.
    """
    check_backtest_sizes(horizon, origins)
    observed = read_population_data(population, components, places, since, until)
    history, notices = observed.history, observed.notices
    evaluation = RollingOrigins(history)
    if projection is None:
        horizon = horizon or scoring.usual_horizon(history, _USUAL_YEARS)
        if horizon is None or not len(scoring.possible_origins(history, horizon)):
            raise InputError(_too_short(history))
        chosen = scoring.chosen_origins(history, horizon, origins)
        first, trials = chosen[0], scoring.score_origins(evaluation, chosen, horizon)
    else:
        earlier = read_earlier_projection(projection, history, evaluation.edges, horizon, notices)
        first, trials = earlier.origin, scoring.score_projection(evaluation, earlier)
    notices += break_notices(history, evaluation.adjusted)[:1]
    if evaluation.adjusted.redrawn[first:].any():
        notices.append("A place is not scored across a change of its borders.")
    if history.ages > 1 and "hamilton-perry" not in set(trials["method"]):
        notices.append("Hamilton-Perry is not scored: it needs five-year ages, and five years.")
    return PopulationBacktest(trials, notices)


def _too_short(history: PopulationHistory) -> Fault:
    """Return the fault for a history too short to backtest, with the horizons that would work."""
    years = [history.date(year).year for year in np.flatnonzero(history.counted)]
    possible = [
        each for each in range(1, history.years) if len(scoring.possible_origins(history, each))
    ]
    return Fault(
        f"A backtest needs two counts, and another a horizon later. It has {listed(years)}.",
        history.name,
        mend=f"These horizons can be tried: {listed(possible)}." if possible else "Give more.",
    )
