"""The workbook's sheets of needs, households and dwellings, for each variant."""

import warnings
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from migrasim.analysis.outcomes.estimates import Estimates, ratio, summary_statistics
from migrasim.analysis.outcomes.headship import HouseholdModel
from migrasim.analysis.outcomes.need_counts import need_estimates
from migrasim.analysis.outcomes.rate_tables import rates_of
from migrasim.arrays import Bools, Floats
from migrasim.exceptions import Notice
from migrasim.forecast.population.editions.runs import central_results
from migrasim.model.dimensions import ALL
from migrasim.results.opening import Results, open_results
from migrasim.viz.numbers import day
from migrasim.viz.reporting.about import About
from migrasim.viz.reporting.counts.needs import hidden_needs, hidden_rows
from migrasim.viz.reporting.counts.rounding import ControlledRounding
from migrasim.viz.reporting.counts.scope import Run, Scope
from migrasim.viz.translation import tr

_KEYS = ["place", "year"]


@dataclass(frozen=True, eq=False)
class _Figures:
    """One variant's values in each replicate, and in the run whose mean is printed."""

    replicates: Estimates
    printed: Estimates

    def minus(self, other: "_Figures") -> "_Figures":
        return _Figures(self.replicates.minus(other.replicates), self.printed.minus(other.printed))


class NeedSheets:
    """The sheets that follow from a scenario's `needs`, `households` and `dwellings`.

    They are of the people whom the scope's `where` keeps, whatever its `cohorts`.
    """

    def __init__(
        self, scope: Scope, about: About, variants: Mapping[str, Run], cannot_replay: bool
    ) -> None:
        """Work out the `sheets`, and the `front` rows that explain them. Both may be empty."""
        self._scope, self._about = scope, about
        self._runs = {"main": scope.run} | {
            name: run if isinstance(run, Results) else open_results(run)
            for name, run in variants.items()
        }
        self.sheets: dict[str, pd.DataFrame] = {}
        self.front: list[tuple[str, str, str]] = []
        if scope.scenario is not None and not cannot_replay:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", Notice)  # `forecast` and `outcomes` give them
                self._add_needs()
                if set(scope.where) <= set(scope.run.file.labels.place_keys):
                    self._add_households()
                    self._add_dwellings()

    def _add_needs(self) -> None:
        if (rates := rates_of(self._scope.run, None, "needs")) is None:
            return

        def estimate(run: Results) -> Estimates:
            found = need_estimates(run, rates, rates.needs, _KEYS, self._scope.where, None)[0]
            return _with_total(found)

        hidden = hidden_needs(self._scope, rates)
        titles = {need: need for need in rates.needs}
        for name, found in self._sides(estimate, tr("Needs"), tr("Effect on needs")):
            self.sheets[name] = self._sheet(found, titles, tr("Need"), hidden)
        text = f"{tr('A need is the residents times its rates.')} {self._how()}"
        self.front.append((tr("Needs"), text, "text"))

    def _add_households(self) -> None:
        run = self._scope.run
        settings = run.scenario.inputs.settings
        if not (settings.households or settings.headship):
            return
        rates = rates_of(run, None, "headship"), rates_of(run, None, "institutions")
        model = HouseholdModel.of(run.scenario, None, *rates, None)

        def estimate(run: Results) -> Estimates:
            found = model.estimates(run, _KEYS, self._scope.where, None)
            people = np.nan_to_num(found.values["households"] * found.values["household_size"])
            found = _with_total(Estimates(found.cells, found.values | {"household_size": people}))
            size = ratio(found.values["household_size"], found.values["households"])
            return Estimates(found.cells, found.values | {"household_size": size})

        titles = {"households": tr("Households"), "dwellings_needed": tr("Dwellings needed")}
        sizes = {"household_size": tr("Household size")}
        hidden = hidden_rows(self._scope, dict.fromkeys(titles | sizes, True))
        for name, found in self._sides(estimate, tr("Households"), tr("Effect on households")):
            self.sheets[name] = self._sheet(found, titles, tr("Measure"), hidden)
            if name == tr("Households"):
                size = self._sheet(found, sizes, tr("Measure"), hidden, 2)
                self.sheets[tr("Household size")] = size
        own = tr("Households are the residents times the given headship rates.")
        model_rates = tr("Households are the residents times model headship rates by age.")
        texts = [
            own if settings.headship else model_rates,
            tr("The rates are scaled to the last count.") * bool(settings.households),
            tr("People in institutions are left out.") * bool(settings.institutions),
            tr("The dwellings needed include vacant and second homes."),
            self._how(),
        ]
        self.front.append((tr("Households"), " ".join(filter(None, texts)), "text"))

    def _add_dwellings(self) -> None:
        parts = []
        for variant, run in self._runs.items():
            if table := run.scenario.inputs.tables.get(("dwellings",)):
                frame = table.frame[table.frame["date"] >= pd.Timestamp(run.start)]
                frame = frame.assign(place=frame.get("place", run.file.labels.place_names[0]))
                wide = frame.pivot_table("count", "place", "date", "sum", sort=False).round()
                wide = wide[wide.index.isin(self._scope.labels["place"])].sort_index(axis=1)
                rows = self._labels(variant, wide.index)
                parts.append(rows.join(wide.rename(columns=day).reset_index(drop=True)))
        if parts:
            self.sheets[tr("Dwellings")] = pd.concat(parts, ignore_index=True).fillna(np.inf)
            text = tr(
                "The dwellings are those of the building plan. Cells after its end are blank."
            )
            self.front.append((tr("Dwellings"), text, "text"))

    def _how(self) -> str:
        """Say which run the figures are of."""
        if self._scope.centrals:
            return tr("Figures are of the central run, and intervals take the rates as certain.")
        return tr("Figures are means of the replicates, and intervals take the rates as certain.")

    def _sides(
        self, estimate: Callable[[Results], Estimates], name: str, effect: str
    ) -> Iterator[tuple[str, dict[str, _Figures]]]:
        """Yield a sheet's name with each variant's values, and then those of any effect."""

        def figures(run: Results) -> _Figures:
            central, own = central_results(run) if self._scope.centrals else None, estimate(run)
            return _Figures(own, own if central is None else estimate(central))

        found = {variant: figures(run) for variant, run in self._runs.items()}
        yield name, found
        if self._scope.base is not None:
            yield effect, {"main": found["main"].minus(figures(self._scope.base))}

    def _sheet(
        self,
        found: Mapping[str, _Figures],
        titles: Mapping[str, str],
        head: str,
        hidden: Mapping[str, Bools],
        digits: int = 0,
    ) -> pd.DataFrame:
        """Return a row for each variant, measure and place, with a column for each year."""
        days, parts = self._scope.years, []
        for variant, figures in found.items():
            for measure, title in titles.items():
                rows = self._labels(variant, pd.Index(figures.printed.cells["place"].unique()))
                rows.insert(len(rows.columns) - 1, head, title)
                statistics = summary_statistics(figures.replicates.values[measure])
                means = summary_statistics(figures.printed.values[measure])["mean"]
                means = means if digits else _adding_up(means.reshape(len(rows), -1))
                is_blank = hidden.get(measure, np.zeros(len(rows), bool))
                shaped = partial(_by_year, hidden=is_blank, digits=digits)
                means, lows, highs = map(shaped, (means, statistics["q05"], statistics["q95"]))
                columns = dict(zip(map(self._about.label_of, days), means, strict=False))
                for year, low, high in zip(
                    map(self._about.year_of, days), lows, highs, strict=False
                ):
                    if self._scope.replicates > 1:
                        columns[tr("{year}: low", year=year)] = low
                        columns[tr("{year}: high", year=year)] = high
                parts.append(rows.join(pd.DataFrame(columns)))
        sheet = pd.concat(parts, ignore_index=True)
        if digits:
            sheet.attrs["formats"] = dict.fromkeys(columns, "0.00")
        return sheet

    def _labels(self, variant: str, places: pd.Index) -> pd.DataFrame:
        """Return the columns that name each row's variant, if there are several, and place."""
        names = dict(zip(self._scope.labels["place"], self._scope.names, strict=True))
        names.pop(ALL, None)
        rows = pd.DataFrame({tr("place").capitalize(): [names.get(p, tr("All")) for p in places]})
        if len(self._runs) > 1:
            rows.insert(0, tr("Variant"), variant)
        return rows


def _adding_up(values: Floats) -> Floats:
    """Round values by row and year, so that the places add up to the total in the first row."""
    if len(values) == 1:
        return values
    rounded = ControlledRounding([np.arange(len(values) - 1)])
    places = np.array([*map(rounded, values[1:].T)]).T
    return np.vstack([places.sum(0), places])


def _by_year(values: Floats, hidden: Bools, digits: int) -> Floats:
    """Return rounded values as (years, rows), with NaN in the rows that are `hidden`.

    One that does not exist is infinite, and so blank.
    """
    rounded = np.nan_to_num(values.reshape(len(hidden), -1).T.round(digits) + 0.0, nan=np.inf)
    return np.where(hidden, np.nan, rounded)


def _with_total(found: Estimates) -> Estimates:
    """Return values by place and year with their sums first, under an empty place."""
    years = found.cells["year"].nunique()
    if len(found.cells) == years:
        return found
    values = {
        name: np.hstack([each.reshape(len(each), -1, years).sum(axis=1), each])
        for name, each in found.values.items()
    }
    return Estimates(pd.concat([found.cells[:years].assign(place=""), found.cells]), values)
