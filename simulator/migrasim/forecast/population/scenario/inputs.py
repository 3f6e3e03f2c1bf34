"""From a fitted projection and any stated assumptions to all the numbers of each variant."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from migrasim.arrays import Floats
from migrasim.exceptions import Fault, InputError
from migrasim.forecast.population.assumptions.meeting import (
    StatedPath,
    check_paths_met,
    measure,
    stated_paths,
)
from migrasim.forecast.population.assumptions.quantities import (
    BOTH_SEXES,
    BY_SEX,
    NET_MIGRATION,
    VITAL,
    why_not_measurable,
)
from migrasim.forecast.population.assumptions.reading import Statement, inherited
from migrasim.forecast.population.assumptions.totals import ControlTotals, TotalsControl
from migrasim.forecast.population.evaluation.rolling_origins import ExpectedErrors
from migrasim.forecast.population.method.projection import PopulationProjection
from migrasim.forecast.population.scenario.forecast_errors import ForecastErrors
from migrasim.forecast.population.scenario.gross_flows import GrossFlows, estimate_gross_flows
from migrasim.forecast.population.scenario.solving import (
    CentralProjection,
    solve_components,
    without_migration,
)

EVERYBODY = (slice(None), slice(None), slice(None))
NO_MIGRATION = "no-migration"


@dataclass(frozen=True, eq=False)
class ScenarioInputs:
    """All the numbers of one variant's scenario. Variants differ in `central` and `paths` only."""

    projection: PopulationProjection
    expected: ExpectedErrors
    gross_flows: GrossFlows
    errors: ForecastErrors
    central: CentralProjection
    paths: dict[Statement, Floats]
    """What was stated, with its value in each year."""
    notices: Sequence[str] = ()
    """Doubts about the control totals."""

    def variant(self, statements: list[Statement]) -> "ScenarioInputs":
        """Return a variant of this forecast, projected anew under other assumptions.

        `statements` are the user's values of fertility, life expectancy or net migration by year.
        Whatever they leave unstated stays as in this forecast.
        """
        return self._with_paths(self._paths_of(statements), statements)

    def standard_variants(self) -> Iterator[tuple[str, "ScenarioInputs"]]:
        """Yield the usual variants of this forecast by name: high and low ones, and no migration.

        Fertility moves by 0.25 children within ten years, and life expectancy by two years in 25.
        Within three years, net migration moves by a third of its mean, or by one in a thousand
        residents if that is more. Those that the counts cannot support are left out.
        """
        history, years = self.projection.history, self.central.years
        ahead = np.arange(1.0, len(years) + 1)
        net = np.mean([measure(NET_MIGRATION, EVERYBODY, year) for year in years])
        lives = BY_SEX if history.people.shape[-2] == 2 else (BOTH_SEXES,)
        steps = {
            "fertility": (["fertility"], 0.25 * np.minimum(ahead / 10, 1)),
            "life-expectancy": (lives, 2 * ahead / 25),
            "migration": (
                [NET_MIGRATION],
                max(abs(net) / 3, history.totals[-1].sum() / 1000) * np.minimum(ahead / 3, 1),
            ),
        }
        if reason := why_not_measurable(NET_MIGRATION, history):
            raise InputError(Fault(f"It cannot have standard variants: {reason}.", history.name))
        for name, (columns, step) in steps.items():
            for level, sign in (("high", 1), ("low", -1)):
                if not why_not_measurable(columns[0], history):
                    own = [self._moved(each, sign * step, f"{level}-{name}") for each in columns]
                    yield f"{level}-{name}", self._with_paths({s: s.values for s in own}, own)
        kept = {key: path for key, path in self.paths.items() if key.column != NET_MIGRATION}
        central = without_migration(self.central, stated_paths(kept, self.central.stock.shape))
        yield NO_MIGRATION, replace(self, central=central, paths=kept)

    def _moved(self, column: str, step: Floats, variant: str) -> Statement:
        """Return an assumption that a regional indicator lies `step` above its value in this
        forecast. `column` names the indicator, such as "fertility", and `step` has an entry for
        each year. `variant` is the name to use in error messages.
        """
        values = np.array([measure(column, EVERYBODY, year) for year in self.central.years]) + step
        sexes = VITAL[column].sexes if column in VITAL else slice(None)
        values = np.maximum(values, 0.1) if column == "fertility" else values
        years, source = np.arange(len(values), dtype=float), Fault("", f"The variant {variant}")
        return Statement(column, ("", ""), (*EVERYBODY[:2], sexes), years, values, source)

    def _paths_of(self, statements: Sequence[Statement]) -> dict[Statement, Floats]:
        """Return for each of the user's assumptions (`statements`) its value in every forecast
        year. Values are interpolated from the first year's fitted one. With a single count of the
        population, all but fertility start at the stated value instead.
        """
        history, first = self.projection.history, self.errors.fitted.years[0]
        paths = {}
        for each in statements:
            is_fitted = not history.is_single_count or each.column == "fertility"
            present = measure(each.column, each.scope, first) if is_fitted else None
            paths[each] = each.path(present, len(self.projection.people))
        return paths

    def _with_paths(
        self, own: dict[Statement, Floats], stated: list[Statement]
    ) -> "ScenarioInputs":
        """Return a variant of this forecast, projected anew under the assumptions `stated`.

        `own` gives their yearly values. This forecast's assumptions are kept for other indicators.
        """
        paths = {each: self.paths[each] for each in inherited(list(self.paths), stated)} | own
        ordered = stated_paths(paths, self.central.stock.shape)
        central = solve_components(self.projection, self.gross_flows, ordered, main=self.central)
        return self._checked(central, paths, ordered)

    def _checked(
        self, central: CentralProjection, paths: dict[Statement, Floats], ordered: list[StatedPath]
    ) -> "ScenarioInputs":
        """Return a copy of this forecast with the projection `central` and the assumptions `paths`.

        `ordered` holds the same assumptions, narrowest first. It raises an InputError if the
        projection misses one.
        """
        check_paths_met(ordered, central.years, self.projection.history.last_date.year)
        return replace(self, central=central, paths=paths)

    def as_stated(
        self, statements: list[Statement], totals: ControlTotals | None
    ) -> "ScenarioInputs":
        """Return the main variant: this fitted forecast, projected anew under the user's
        assumptions. `statements` are assumed fertility, life expectancy or net migration, and
        `totals` future populations to meet by migration. It raises an InputError if one cannot be
        met.
        """
        paths, central, shape = self._paths_of(statements), self.central, self.central.stock.shape
        ordered = stated_paths(paths, shape)
        if statements:
            central = solve_components(self.projection, self.gross_flows, ordered)
        if totals is not None:
            return replace(self, central=central, paths=paths).with_totals(totals)
        return self._checked(central, paths, ordered)

    def with_totals(
        self, totals: ControlTotals, start: CentralProjection | None = None
    ) -> "ScenarioInputs":
        """Return these inputs with migration changed so that the future populations `totals` hold.

        The components are solved anew from those of `start`, or else from the fitted ones.
        """
        is_stated = np.zeros(self.central.stock.shape, bool)
        for each in (each for each in self.paths if each.column == NET_MIGRATION):
            is_stated[each.scope] |= any(each.labels)
        held = totals.held(is_stated)
        control = TotalsControl(totals, self.central.stock, self.central.years, held)
        ordered = stated_paths(self.paths, is_stated.shape, held)
        central = solve_components(
            self.projection, self.gross_flows, ordered, [control], start, totals.edges
        )
        control.check_met(central.years)
        return replace(self._checked(central, self.paths, ordered), notices=control.notices)


def scenario_inputs(projection: PopulationProjection, expected: ExpectedErrors) -> ScenarioInputs:
    """Return all the numbers needed to simulate a fitted `projection`, before any assumptions.

    They are gross migration, each year's rates, and random errors on those, sized by the
    `expected` forecast errors.
    """
    history = projection.history

    def yearly(*levels: str) -> Floats:
        """Return the relative forecast error per year, shaped (places, nationalities).

        It combines the errors of these `levels` of detail, such as "region" or "place".
        """
        sizes = [expected.sizes[level][..., 0] for level in levels if level in expected.sizes]
        return (sum(size**2 for size in sizes) + 0 * history.totals[-1]) ** 0.5 / expected.years

    shared = yearly("nationality" if "nationality" in expected.sizes else "region")
    flows = estimate_gross_flows(history, shared, yearly("place", "place and nationality"))
    central = solve_components(projection, flows)
    errors = ForecastErrors(history, central, expected)
    return ScenarioInputs(projection, expected, flows, errors, central, {})
