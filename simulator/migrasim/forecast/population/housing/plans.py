"""Each variant's building plan: the dwellings of every place on the days of the counts."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from migrasim.arrays import Bools, Floats
from migrasim.demography.households import model_headship
from migrasim.exceptions import Fault, InputError, listed
from migrasim.forecast.population.assumptions.reading import MAIN
from migrasim.forecast.population.history.counts import PopulationHistory
from migrasim.forecast.population.housing.reading import AS_COMPLETIONS, EVERYWHERE, DwellingTables
from migrasim.tables import Table

_NEAR = 0.6
"""Years. A count of dwellings so near to one of residents goes with it."""
_RESIDENTS = (0.3, 10.0)
"""For each dwelling of a region: fewer or more is a mistake."""
_STEEPEST_FALL = 0.4


@dataclass(frozen=True, eq=False)
class BuildingPlan:
    """The dwellings of each place on the history's days, and on that day in the years to come."""

    past: Floats
    """Shaped (the history's years + 1, places), with NaN where they are not known."""
    future: Floats
    """Shaped (years + 1, places), from the last count of residents. It holds after a plan ends."""
    ends: Floats
    """For each place, the years that its plan covers. It is 0 for a place without one."""
    is_counted: Bools
    """Whether a place's dwellings were given, and not estimated from its residents."""

    @property
    def covered(self) -> Floats:
        """The share of each year that the plan covers, shaped (years, places)."""
        return np.clip(self.ends - np.arange(len(self.future) - 1)[:, None], 0, 1)

    def table(self, history: PopulationHistory) -> pd.DataFrame:
        """Return the dwellings that were given or planned, by `date` and any `place`."""
        is_shown = np.concatenate([np.ones((1, len(self.ends)), bool), self.covered > 0])
        counts = np.concatenate(
            [self.past[:-1], np.where(is_shown & self.is_counted, self.future, np.nan)]
        )
        dates = [history.date(year) for year in range(len(counts))]
        keys = pd.MultiIndex.from_product([dates, _places(history)], names=["date", "place"])
        table = keys.to_frame(index=False).assign(count=counts.ravel().round(1)).dropna()
        return table.drop(columns=["place"] * ("place" not in history.labels)).reset_index(
            drop=True
        )


def heads_of(people: Floats) -> Floats:
    """Return the households that the model headship rates give each place, from cells of people."""
    return (people @ model_headship(people.shape[-1])).sum((-2, -1))


def building_plans(
    tables: DwellingTables, history: PopulationHistory, years: int, notices: list[str]
) -> dict[str, BuildingPlan]:
    """Return each variant's plan. A variant takes from `main` each place that it does not name."""
    plans = {name: _plan(tables, name, history, years) for name in tables.variants}
    places, main = np.array(_places(history)), plans[MAIN]
    is_inhabited, file = history.totals[-1].sum(1) > 0, tables.tables[-1].name
    if not main.ends.any():
        notices.append(
            f"{file} has no plan for the main variant, which therefore follows the trend."
        )
    elif len(free := places[(main.ends == 0) & is_inhabited]):
        notices.append(
            f"{file} has no plan for {listed(free, 4)}, where residents follow the trend. To say "
            "that nothing is built in a place, give it a row."
        )
    is_planned = np.any([each.ends > 0 for each in plans.values()], axis=0)
    if len(guessed := places[is_planned & ~main.is_counted & is_inhabited]):
        notices.append(
            f"The present dwellings of {listed(guessed, 4)} are estimated from the residents. Give "
            "their count, so that new homes get the right number of people."
        )
    if tables.added and (tables.added.frame["year"] < history.last_date.year).any():
        notices.append(f"{file}: Homes added before {history.last_date.year} bring no more people.")
    return plans


def _places(history: PopulationHistory) -> list[str]:
    return history.labels.get("place", [EVERYWHERE])


def _plan(
    tables: DwellingTables, variant: str, history: PopulationHistory, years: int
) -> BuildingPlan:
    """Return one variant's plan, from the stock and then the homes added."""
    heads, now = heads_of(history.people), history.years
    stock, ends = np.full((now + years + 1, heads.shape[1]), np.nan), np.zeros(heads.shape[1])
    past = stock[: now + 1].copy()
    if tables.stock:
        stock, lasts = _stock_by_year(tables.stock, variant, history, years)
        # A count from before the start is carried on as the residents grew.
        for place in np.flatnonzero(lasts < -_NEAR):
            then = np.interp(now + lasts[place], np.arange(now + 1), heads[:, place])
            stock[now:, place] *= heads[-1, place] / then if then else 1
        past = np.where(np.arange(-now, 1)[:, None] <= lasts + _NEAR, stock[: now + 1], np.nan)
        ends = np.where(lasts > _NEAR, lasts, 0)
    future, is_counted = stock[now:], ~np.isnan(stock[now])
    own = is_counted & (heads[-1] > 0)
    usual = future[0, own].sum() / heads[-1, own].sum() if own.any() else 1.0
    # A count shortly after the start is no plan: the trend already has that building.
    future = np.where(is_counted, np.where(ends > 0, future, future[0]), usual * heads[-1])
    if tables.added:
        added, last = _added_by_year(tables.added, variant, history, future[0], ends, years)
        future = np.where(last > 0, future[0] + np.cumsum(added, axis=0), future)
        ends = np.where(last > 0, last, ends)
    return BuildingPlan(past, future, ends, is_counted)


def _rows_of(frame: pd.DataFrame, variant: str, is_future: pd.Series) -> pd.DataFrame:
    """Return a variant's rows, and those of `main` for the past and for the other places."""
    is_own = frame["variant"] == variant
    is_taken = is_future & frame["place"].isin(frame["place"][is_own & is_future])
    return frame[is_own | ((frame["variant"] == MAIN) & ~is_taken)]


def _stock_by_year(
    table: Table, variant: str, history: PopulationHistory, years: int
) -> tuple[Floats, Floats]:
    """Return the stock on each year's day, held after its last date, and the time of that date.

    The stock runs straight between its dates, and is NaN before the first.
    """
    days = [history.date(year) for year in range(-200, history.years + 200)]
    dates = table.frame["date"].to_numpy("datetime64[D]").astype(float)
    scale = (
        np.array(days, "datetime64[D]").astype(float),
        np.arange(len(days)) - 200 - history.years,
    )
    frame = table.frame.assign(time=np.interp(dates, *scale))
    # The past and the present count are the same in all variants, wherever they are written.
    is_future = frame["time"] > _NEAR
    planned = _rows_of(frame, variant, is_future)
    frame = pd.concat([frame[~is_future], planned[planned["time"] > _NEAR]])
    counts = frame.groupby(["place", "time", "variant"], sort=False)["count"].sum()
    counts = counts.groupby(["place", "time"]).first()
    times, places = np.arange(-history.years, years + 1), _places(history)
    stock, lasts = np.full((len(times), len(places)), np.nan), np.full(len(places), np.nan)
    residents, late = history.totals[-1].sum(1), []
    for place, own in counts.groupby("place"):
        at, when, homes = (
            places.index(str(place)),
            own.index.get_level_values(1).to_numpy(),
            own.to_numpy(),
        )
        if when[0] > _NEAR and not residents[at]:
            when, homes = np.append(when[0] - 1, when), np.append(0, homes)
        late += [str(place)] * bool(when[0] > _NEAR and residents[at])
        stock[:, at], lasts[at] = np.interp(times, when, homes), when[-1]
        stock[(times < when[0] - _NEAR) & (homes[0] > 0), at] = np.nan
        first = np.searchsorted(when, 0, "right")
        if 0 < first < len(when) and 0 < homes[first] < _STEEPEST_FALL * homes[first - 1]:
            problem = (
                f"The dwellings of {place} fall from {homes[first - 1]:,.0f} "
                f"to {homes[first]:,.0f}."
            )
            mend = f"{AS_COMPLETIONS} Give so large a demolition there too, below 0."
            raise InputError(Fault(problem, table.name, mend=mend))
    if late:
        problem = f"It has no count for {listed(late, 4)} by {history.last_date:%Y-%m-%d}."
        raise InputError(
            Fault(problem, table.name, mend=f"Add today's dwellings. {AS_COMPLETIONS}")
        )
    is_counted = ~np.isnan(stock[history.years])
    people, homes = residents[is_counted].sum(), stock[history.years, is_counted].sum()
    if people and not _RESIDENTS[0] * homes <= people <= _RESIDENTS[1] * homes:
        problem = f"It gives {homes:,.0f} dwellings for {people:,.0f} residents."
        raise InputError(Fault(problem, table.name, mend=AS_COMPLETIONS))
    return stock, lasts


def _added_by_year(
    table: Table,
    variant: str,
    history: PopulationHistory,
    present: Floats,
    ends: Floats,
    years: int,
) -> tuple[Floats, Floats]:
    """Return the homes added by each year's end, after a row of 0, and the years of each plan.

    The plan of every place that is named lasts until the last year in the whole table.
    """
    places, first = _places(history), history.last_date.year
    frame = table.frame[table.frame["year"] >= first]
    rows = _rows_of(frame, variant, frame["year"] >= first)
    at = pd.Index(places).get_indexer(pd.Index(rows["place"]))
    length = int(frame["year"].max()) - first + 1 if len(frame) else 0
    added = np.zeros((max(length, years) + 1, len(places)))
    np.add.at(added, (rows["year"].to_numpy(int) - first + 1, at), rows["added"])
    is_named = np.isin(np.arange(len(places)), at)
    like_stock = ((added > 0.9 * present) & (present >= 100)).sum(0) > 1
    checks = (
        (is_named & (ends > 0), "is planned in the stock of dwellings too", "Give the plan once."),
        (
            like_stock | (is_named & (added.sum(1).max() > 0.9 * present.sum())),
            "would gain about as many homes in a year as it has",
            "`added` is the homes completed in a year. For a stock, name the column `count`.",
        ),
        (
            (present + added.cumsum(0)).min(0) < -0.5,
            "would lose more homes than it has",
            "Demolish fewer, or correct its stock.",
        ),
    )
    for is_wrong, problem, mend in checks:
        for place in np.flatnonzero(is_wrong)[:1]:
            raise InputError(
                table.fault(rows.index[at == place][0], f"{places[place]} {problem}.", mend)
            )
    return added[: years + 1], is_named * float(length)
