"""The sheets of a projection: each variant's assumptions, components, indicators and residents."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import product

import numpy as np
import pandas as pd

from migrasim.arrays import Floats, Ints
from migrasim.exceptions import Fault, InputError
from migrasim.forecast.population.assumptions.reading import MAIN
from migrasim.forecast.population.editions.central_run import CentralRun
from migrasim.forecast.population.editions.revision import Revision
from migrasim.viz.reporting.about import About
from migrasim.viz.reporting.counts.headline import NET_MIGRATION, OTHER_CHANGES, Headline
from migrasim.viz.reporting.counts.observed import ObservedCounts
from migrasim.viz.reporting.counts.scope import COHORT, Run, Scope
from migrasim.viz.reporting.office import indicators
from migrasim.viz.reporting.office.editions import edition_sheets
from migrasim.viz.stored_texts import tr_stored
from migrasim.viz.translation import tr, tr_noop

FLOW_TITLES = {
    "births": tr_noop("Births"),
    "deaths": tr_noop("Deaths"),
    NET_MIGRATION: tr_noop("Net migration"),
    "arrivals": tr_noop("Arrivals"),
    "exits": tr_noop("Exits"),
    "moves_in": tr_noop("Moves in"),
    "moves_out": tr_noop("Moves out"),
    "naturalised_in": tr_noop("Naturalised in"),
    "naturalised_out": tr_noop("Naturalised out"),
    "net_ageing": tr_noop("Ageing in, less out"),
    OTHER_CHANGES: tr_noop("Other changes"),
    "turned_away": tr_noop("Turned away"),
}
_MOST_ROWS = 60_000
_OLDEST_NEEDED = 80

Sheet = tuple[str, pd.DataFrame]


class OfficeSheets:
    """The sheets that a forecast of residents adds to its workbook.

    Of the `sheets`, those named in `of_everybody` hold for all people, whichever part the workbook
    counts. `left_out` names those that would be too long.
    """

    def __init__(
        self,
        scope: Scope,
        observed: ObservedCounts,
        about: About,
        headline: Headline,
        variants: Mapping[str, Run],
        revision: Revision | None,
    ) -> None:
        """Work the sheets out, one variant at a time."""
        self._scope, self._observed, self._variants = scope, observed, 1 + len(variants)
        self._dates = [about.label_of(day) for day in (-1, *scope.years)]
        self._everybody = scope
        if scope.where or scope.is_regrouped:
            self._everybody = Scope(scope.run, threshold=scope.threshold or None)
        self._of_everybody = (
            observed if self._everybody is scope else ObservedCounts(self._everybody)
        )
        self._main_totals = headline.people(scope.classes())[:, 0]
        self.left_out: list[str] = []
        counted: dict[str, list[pd.DataFrame]] = defaultdict(list)
        whole: dict[str, list[pd.DataFrame]] = defaultdict(list)
        residents: dict[str, pd.DataFrame] = {}
        for name, run in {MAIN: scope.run, **variants}.items():
            own = scope if name == MAIN else scope.of_variant(run)
            figures = headline if name == MAIN else Headline(own)
            for parts, found in (
                (counted, self._counted(own, figures)),
                (whole, self._whole(own)),
            ):
                for title, rows in found:
                    rows.insert(0, tr("Variant"), name)
                    parts[title].append(rows.iloc[:, int(not variants) :])
            title = tr("Residents, {variant}", variant=name) if variants else tr("Residents")
            residents |= dict(self._residents(title, figures))
        sheets = {title: _joined(each) for title, each in (whole | counted).items()}
        editions = {} if revision is None else dict(self._editions(revision, headline))
        self.of_everybody = {*whole, *editions}
        # The short sheets of the whole region come before the long ones by place.
        by_place = tr("place").capitalize()
        pairs = sorted(sheets.items(), key=lambda each: by_place in each[1])
        self.sheets = dict(pairs) | residents | editions

    def _fits(self, title: str, rows: int) -> bool:
        """Say whether a sheet of so many rows for each variant is written, and note it if not."""
        if rows * self._variants > _MOST_ROWS and title not in self.left_out:
            self.left_out.append(title)
        return title not in self.left_out

    def _shown(self, values: Floats, classes: tuple[Ints, ...]) -> Floats:
        """Return values shaped (dates, cells), with NaN in the cells that are hidden."""
        return np.where(self._observed.hidden(classes).ravel(), np.nan, values)

    def _counted(self, scope: Scope, headline: Headline) -> Iterator[Sheet]:
        """Yield one variant's rows of the sheets of totals and of components."""
        if self._variants > 1:
            yield tr("Variants"), self._totals(scope, headline)
        yield tr("Components by year"), self._components(headline, False)
        title, places = tr("Components by place, year"), scope.shape[0]
        if places > 1 and self._fits(title, places * len(scope.years)):
            yield title, self._components(headline, True)

    def _totals(self, scope: Scope, headline: Headline) -> pd.DataFrame:
        """Return all residents on each date, with their interval and their lead over `main`."""
        everybody = scope.classes()
        totals = headline.people(everybody)
        columns = {tr("Residents"): totals}
        if scope.replicates > 1:
            with scope.run.source(scope.breakdown(0, scope.years, False, False)) as source:
                draws = [source.read(at)["stock"].ravel() for at in range(scope.replicates)]
            ends = np.floor(np.quantile(draws, [0.05, 0.95], axis=0) + 0.5)
            columns[tr("Low")], columns[tr("High")] = (np.r_[totals[0], each] for each in ends)
        columns[tr("Difference from main")] = totals.T - self._main_totals
        shown = {title: self._shown(each.ravel(), everybody) for title, each in columns.items()}
        return pd.DataFrame({tr("Date"): self._dates, **shown})

    def _components(self, headline: Headline, by_place: bool) -> pd.DataFrame:
        """Return each year's account: the residents at its start and its end, and its flows."""
        scope, classes = self._scope, self._scope.classes(place=by_place)
        people, columns = headline.people(classes), {}
        for name, title in FLOW_TITLES.items():
            if (flow := headline.components.get(name)) is not None:
                columns[tr(title)] = flow if by_place else flow.sum(1, keepdims=True)
        columns = {tr("At the start"): people[:-1], **columns, tr("At the end"): people[1:]}
        years = scope.run.start.year + np.arange(len(scope.years))
        rows = {tr("place").capitalize(): np.repeat(scope.names, len(years))} if by_place else {}
        rows[tr("Year")] = np.tile(years, people.shape[1])
        return pd.DataFrame(
            rows | {k: self._shown(v, classes).T.ravel() for k, v in columns.items()}
        )

    def _residents(self, title: str, headline: Headline) -> Iterator[Sheet]:
        """Yield the residents by place, age and sex, unless another sheet says as much."""
        scope = self._scope
        keys = {"place": scope.names, "age": scope.band_names}
        keys |= {
            key: list(map(tr_stored, scope.labels[key])) for key in list(scope.labels)[COHORT + 1 :]
        }
        keys = {tr_stored(key).capitalize(): each for key, each in keys.items() if len(each) > 1}
        rows = pd.DataFrame(product(*keys.values()), columns=list(keys))
        if len(keys) >= (1 if self._variants > 1 else 3) and self._fits(title, len(rows)):
            classes = scope.classes(place=True, cohort=scope.bands, attributes=True)
            people = pd.DataFrame(
                self._shown(headline.people(classes), classes).T, columns=self._dates
            )
            yield title, pd.concat([rows, people], axis=1)

    def _whole(self, scope: Scope) -> Iterator[Sheet]:
        """Yield one variant's rows of the sheets of assumptions and of indicators."""
        if (run := scope.demography) is None:
            return
        places = self._everybody.shape[0]
        for by_place in (False, True)[: 1 + (places > 1 and not self._scope.where)]:
            title = tr("Assumptions by place") if by_place else tr("Assumptions")
            if any(run.measurable()) and self._fits(title, places**by_place * len(run.years)):
                yield title, self._assumptions(run, by_place)
            title = tr("Indicators by place") if by_place else tr("Indicators")
            # Beside the means of replicates, the central run's indicators would not agree.
            has_ages = scope.centrals and run.start.shape[-1] > _OLDEST_NEEDED
            if has_ages and self._fits(title, places**by_place * len(self._dates)):
                yield title, self._indicators(run, by_place)

    def _assumptions(self, run: CentralRun, by_place: bool) -> pd.DataFrame:
        """Return the yearly assumptions of the whole, or of each place that has residents."""
        scope = self._everybody
        hidden = self._of_everybody.hidden(scope.classes(place=by_place)).ravel()
        if not by_place:
            return indicators.assumption_rows(run, None, hidden[0])
        lived = sum(year.person_years.sum((1, 2, 3)) for year in run.years)
        parts = {
            at: indicators.assumption_rows(run, at, hidden[at])
            for at in np.flatnonzero((lived > 0) | hidden).tolist()
        }
        table = pd.concat(parts.values(), ignore_index=True)
        names = np.repeat([scope.names[at] for at in parts], len(run.years))
        table.insert(0, tr("place").capitalize(), names)
        return table.rename(columns={tr("Net migration"): tr("Net migration, with moves")})

    def _indicators(self, run: CentralRun, by_place: bool) -> pd.DataFrame:
        """Return the indicators on each date, of the whole or of each place."""
        scope = self._everybody
        hidden = indicators.hidden_indicators(scope, self._of_everybody, by_place)
        names = np.repeat(scope.names[: len(run.places)], len(self._dates))
        rows = {tr("place").capitalize(): names} if by_place else {}
        rows[tr("Date")] = np.tile(self._dates, len(hidden))
        return pd.DataFrame(rows | indicators.indicator_columns(run, by_place, hidden))

    def _editions(self, revision: Revision, headline: Headline) -> Iterator[Sheet]:
        """Yield the sheets on the earlier edition, which are of everybody."""
        scope = self._everybody
        if scope.centrals is None:
            problem = "An earlier edition is compared with a central run, and this shows means."
            raise InputError(Fault(problem, scope.run.file.name, mend="Fit the forecast again."))
        people = (headline if scope is self._scope else Headline(scope)).people(
            scope.classes(place=True)
        )
        by_place = pd.DataFrame(people, columns=scope.labels["place"])
        yield from edition_sheets(revision, scope, self._of_everybody, by_place)


def _joined(parts: list[pd.DataFrame]) -> pd.DataFrame:
    """Join the variants' rows of a sheet, and drop the flows that are nothing throughout."""
    flows = [tr(title) for name, title in FLOW_TITLES.items() if name != NET_MIGRATION]
    # A variant in which nobody moves has no such measure, which is not the same as a hidden one.
    columns = dict.fromkeys(each for part in parts for each in part if each in flows)
    table = pd.concat(
        [each.assign(**{k: 0.0 for k in columns if k not in each}) for each in parts],
        ignore_index=True,
    )
    table = table.drop(columns=[each for each in columns if not table[each].fillna(0).any()])
    table.attrs["formats"] = indicators.number_formats()
    return table
