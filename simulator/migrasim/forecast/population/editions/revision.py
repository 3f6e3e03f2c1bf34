"""How an earlier edition did against the new count, and why the new edition differs from it."""

import textwrap
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from migrasim.engines.limits import AgentsNeededError
from migrasim.exceptions import Fault, InputError, listed
from migrasim.forecast.core.folder import SCENARIO
from migrasim.forecast.population.editions.causes import (
    CAUSES,
    causes_of_revision,
    inhabited_places,
    people_by_place,
)
from migrasim.forecast.population.editions.central_run import CentralRun
from migrasim.forecast.population.editions.runs import is_same_forecast
from migrasim.paths import user_path
from migrasim.results.opening import FORECAST_RESULTS, Results, open_results
from migrasim.scenario.loading import Scenario, load_scenario

_MOST_DAYS_OFF = 15
_DECIMALS = 6


@dataclass(frozen=True, eq=False)
class Revision:
    """The new edition beside the old one, on the dates that both reach."""

    by_place: pd.DataFrame
    """By `date` and `place`: the `old` and `new` central runs, and each of the `CAUSES`."""
    against_count: pd.DataFrame | None
    """By `place`, with the total first as "": the `old` forecast, its interval from `low` to
    `high` if it has one, and the `count`. None if both editions set out from one date."""
    notices: list[str]

    @property
    def table(self) -> pd.DataFrame:
        """The rows of `revision.csv`: `date`, `place`, `cause` and `count`."""
        causes = self.by_place.set_index(["date", "place"])[list(CAUSES)]
        rows = causes.rename_axis(columns="cause").stack().round(_DECIMALS) + 0.0
        return rows.reset_index(name="count")

    def summary(self) -> str:
        """Return text on how the old edition did, and on the causes at the last common date."""
        dates = self.by_place["date"]
        last = self.by_place[dates == dates.max()].sum(numeric_only=True)
        causes = ", ".join(f"{cause} {last[cause]:+z,.0f}" for cause in CAUSES)
        text = (
            f"For {dates.max():%Y-%m-%d} it had {last['old']:,.0f}, and this one has "
            f"{last['new']:,.0f} ({last['new'] - last['old']:+z,.0f}): {causes}."
        )
        lines = [*self._verdict(), text]
        wrapped = (
            textwrap.fill(each, 96, initial_indent="- ", subsequent_indent="  ") for each in lines
        )
        return "\n".join(["The earlier edition:", *wrapped])

    def _verdict(self) -> list[str]:
        """Return sentences on the old edition's misses, in all and by place."""
        if self.against_count is None:
            return []
        total, places = self.against_count.iloc[0], self.against_count.iloc[1:]
        has_interval = not pd.isna(total["low"])
        interval = f" (90% interval {total['low']:,.0f} to {total['high']:,.0f})" * has_interval
        lines = [
            f"For {self.by_place['date'].min():%Y-%m-%d} it expected {total['old']:,.0f} "
            f"residents{interval}, and {total['count']:,.0f} were counted: a miss of "
            f"{total['old'] / total['count'] - 1:+z.2%}."
        ]
        if len(places):
            missed = (places["old"] - places["count"]).abs().sum() / places["count"].sum()
            held = places["count"].between(places["low"], places["high"]).sum()
            inside = f", and its intervals held {held:,} of {len(places):,}" * has_interval
            lines.append(f"By place it missed by {missed:.2%} of the people{inside}.")
        return lines


class EarlierEdition:
    """The folder of an earlier forecast of residents, with the central run of its scenario."""

    def __init__(self, folder: str | Path) -> None:
        """Open the folder. One that holds no such forecast is refused."""
        self._name, path = str(folder), user_path(folder)
        path = path.parent if path.name == SCENARIO else path
        mend = "Name the folder that `fit` or `forecast` wrote from a population."
        if not (path / SCENARIO).is_file():
            raise InputError(Fault(f"It is no folder with a {SCENARIO}.", self._name, mend=mend))
        scenario = load_scenario(path / SCENARIO)
        if scenario.inputs.settings.history is None:
            raise InputError(Fault("It is no forecast of residents.", self._name, mend=mend))
        self._central, self._notices = _central_run(scenario, self._name), []
        self._results: Results | None = None
        if (path / FORECAST_RESULTS).is_file():
            results = open_results(path)
            if not is_same_forecast(results.file.packed(), scenario.packed):
                self._notices.append(
                    f"The scenario in {folder} was changed after its run. It is taken as it now "
                    "stands, and so has no intervals."
                )
            elif results.replicates > 1 and not results.rules:
                self._results = results

    def revised_by(self, scenario: Scenario) -> Revision:
        """Compare the central run of a new edition with this one's."""
        old, new = self._central, _central_run(scenario, scenario.name)
        later, notices = self._years_before(new), list(self._notices)
        years = min(len(old.years) - later, len(new.years))
        if years < len(new.years):
            notices.append(
                f"The revision ends with the earlier edition, on {new.date(years):%Y-%m-%d}."
            )
        in_old, in_new = inhabited_places(old), inhabited_places(new)
        places = list(dict.fromkeys([*in_new, *in_old]))
        if changed := [each for each in places if (each in in_old) != (each in in_new)]:
            notices.append(
                f"Only one of the editions has {listed(changed, 6)}. In the revision, a change of "
                "places counts as one of the base."
            )
        then = people_by_place(old, range(later, later + years + 1), places)
        now = people_by_place(new, range(years + 1), places)
        causes = causes_of_revision(old, new, later, years, places)
        dates = [new.date(year) for year in range(years + 1)]
        rows = pd.MultiIndex.from_product([dates, places], names=["date", "place"])
        columns = dict(zip(("old", *CAUSES, "new"), (then, *causes, now), strict=True))
        by_place = pd.DataFrame({k: v.ravel() for k, v in columns.items()}, rows).reset_index()
        against_count = None
        if later:
            shown = ~np.isin(places, changed) & (len(places) > 1)
            against_count = pd.DataFrame(
                {
                    "place": ["", *np.array(places)[shown]],
                    "old": [then[0].sum(), *then[0, shown]],
                    "count": [now[0].sum(), *now[0, shown]],
                }
            ).join(self._intervals(later), on="place")
        return Revision(by_place, against_count, notices)

    def _years_before(self, new: CentralRun) -> int:
        """Return how many years this edition set out before the new one, or refuse it."""
        old, start = self._central, new.date(0)
        later = round((start - old.date(0)).days / 365.25)
        span = f"It runs from {old.date(0):%Y-%m-%d} to {old.date(len(old.years)):%Y-%m-%d}"
        if not 0 <= later <= len(old.years):
            problem = f"{span}, and so does not cover the last count, of {start:%Y-%m-%d}."
            raise InputError(Fault(problem, self._name, mend="Name an edition that does."))
        if abs((old.date(later) - start).days) > _MOST_DAYS_OFF:
            problem = f"{span}, and the last count is of another day of the year, {start:%Y-%m-%d}."
            raise InputError(Fault(problem, self._name, mend="Use counts of the same day."))
        return later

    def _intervals(self, years: int) -> pd.DataFrame:
        """Return the 90% interval after so many years, by place and for the total as ""."""
        if self._results is None:
            return pd.DataFrame(columns=["low", "high"], dtype=float, index=pd.Index([], dtype=str))
        counts = self._results.counted(["year", "place"])
        is_then = pd.factorize(counts.cells["year"], sort=True)[0] == years - 1
        draws = counts.of("stock")[:, is_then]
        ends = np.quantile(np.c_[draws.sum(1), draws], [0.05, 0.95], axis=0)
        return pd.DataFrame(ends.T, ["", *counts.cells["place"][is_then]], ["low", "high"])


def _central_run(scenario: Scenario, name: str) -> CentralRun:
    """Return a scenario's central run, or refuse to compare editions without one."""
    try:
        return CentralRun(scenario)
    except AgentsNeededError as error:
        problem = f"Editions are compared by their central runs, and it has none: {error.cause}."
        raise InputError(Fault(problem, name, mend="Take that key out of a copy.")) from None
