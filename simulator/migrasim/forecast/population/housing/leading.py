"""From the trend's scenario and the tables of dwellings to a housing-led scenario for each plan."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from migrasim.arrays import Floats
from migrasim.exceptions import Fault, InputError, listed
from migrasim.forecast.core.arguments import Sources
from migrasim.forecast.population.assumptions.meeting import stated_paths
from migrasim.forecast.population.assumptions.quantities import NET_MIGRATION
from migrasim.forecast.population.assumptions.reading import MAIN, Statement
from migrasim.forecast.population.assumptions.totals import ControlTotals
from migrasim.forecast.population.evaluation.rolling_origins import ExpectedErrors
from migrasim.forecast.population.history.reading import PopulationData
from migrasim.forecast.population.housing.errors import (
    PLAN_ERROR,
    HousingErrors,
    with_new_districts,
    with_occupancy_errors,
)
from migrasim.forecast.population.housing.filling import (
    drawn_from_region,
    model_new_residents,
    with_planned_homes,
)
from migrasim.forecast.population.housing.occupancy import Occupancy, fit_occupancy
from migrasim.forecast.population.housing.plans import BuildingPlan, building_plans
from migrasim.forecast.population.housing.reading import (
    DwellingTables,
    read_dwellings,
    read_new_residents,
)
from migrasim.forecast.population.method.projection import PopulationProjection
from migrasim.forecast.population.scenario.inputs import ScenarioInputs, scenario_inputs
from migrasim.forecast.population.scenario.solving import solve_components
from migrasim.scenario.packing import Packed
from migrasim.tables import Source


@dataclass(frozen=True, eq=False)
class HousingOptions:
    """The tables of dwellings, and the arguments of `fit` that go with them."""

    tables: DwellingTables
    from_region: float
    plan_error: float
    new_residents: Source | None


def housing_options(
    dwellings: Sources | None,
    from_region: float | None,
    plan_error: float | None,
    new_residents: Source | None,
) -> HousingOptions | None:
    """Read the dwellings and check the arguments, or return None if there are no dwellings."""
    shares = {"from_region": from_region, "plan_error": plan_error}
    if dwellings is None or (isinstance(dwellings, list | tuple) and not dwellings):
        for name, value in (*shares.items(), ("new_residents", new_residents)):
            if value is not None:
                raise InputError(
                    Fault(f"`{name}=` needs a building plan.", mend="Give `dwellings=`.")
                )
        return None
    for name, value in shares.items():
        if value is not None and not 0 <= value <= 1:
            raise InputError(Fault(f"`{name}=` is a share from 0 to 1.", mend="Give 0.2 for 20%."))
    error = PLAN_ERROR if plan_error is None else plan_error
    return HousingOptions(read_dwellings(dwellings), from_region or 0.0, error, new_residents)


class Housing:
    """The building plans of one forecast, and what each makes of the trend."""

    def __init__(self, options: HousingOptions, observed: PopulationData, years: int) -> None:
        """Match the tables to the population, adding to its notices."""
        history, notices = observed.history, observed.notices
        places = history.labels.get("place")
        tables = options.tables.aligned(places, history.name, _codes_by_name(observed.places))
        notices += [notice for table in tables.tables for notice in table.notices]
        if options.from_region and len(places or ()) < 2:
            problem = "There are no other places for people to come from."
            raise InputError(Fault(problem, history.name, mend="Leave out `from_region=`."))
        self._options, self._history = options, history
        self._plans = building_plans(tables, history, years, notices)
        self._newcomers: Floats = model_new_residents(history.ages)
        if options.new_residents is not None:
            self._newcomers = read_new_residents(options.new_residents, history.ages, notices)
        is_built = np.any([plan.future.any(0) for plan in self._plans.values()], axis=0)
        known = places or [] if observed.places is None else observed.places["place"]
        if places and (lacking := sorted(set(np.array(places)[is_built]) - set(known))):
            problem = f"The table of places lacks {listed(lacking, 4)}, where homes are planned."
            raise InputError(Fault(problem, mend="Add a row for each."))

    def variants(
        self,
        projection: PopulationProjection,
        expected: ExpectedErrors,
        stated: list[Statement],
        totals: ControlTotals | None,
    ) -> dict[str, ScenarioInputs]:
        """Return the inputs of each plan, under the main variant's statements and the totals."""
        expected = with_new_districts(expected, ~self._history.totals[-1].any(1))
        trend = scenario_inputs(projection, expected).as_stated(stated, None)
        occupancy = fit_occupancy(projection, self._plans[MAIN])
        return {k: self._led(trend, plan, occupancy, totals) for k, plan in self._plans.items()}

    def _led(
        self,
        trend: ScenarioInputs,
        plan: BuildingPlan,
        occupancy: Occupancy,
        totals: ControlTotals | None,
    ) -> ScenarioInputs:
        """Fill the homes, and then take the region's share, stated migration and the totals."""
        fitted, shape = (trend.projection, trend.gross_flows), trend.central.stock.shape
        vital = {key: path for key, path in trend.paths.items() if key.column != NET_MIGRATION}
        start, control = with_planned_homes(trend.central, plan, occupancy, self._newcomers)
        central = solve_components(*fitted, stated_paths(vital, shape), [control], start)
        if self._options.from_region or len(vital) < len(trend.paths):
            start = drawn_from_region(central, trend.central, self._options.from_region)
            central = solve_components(*fitted, stated_paths(trend.paths, shape), main=start)
        if totals is not None:
            trend = replace(trend, central=central).with_totals(totals, central)
            central = trend.central
        people = central.years[trend.expected.years - 1].people.sum((1, 2, 3))
        expected = with_occupancy_errors(trend.expected, occupancy, plan, people)
        new, error = occupancy.of_new_homes, self._options.plan_error
        errors = HousingErrors(self._history, central, expected, plan, new, error)
        return replace(trend, central=central, expected=expected, errors=errors)

    def sentences(self, variant: str, is_overruled: bool, has_own_paths: bool) -> list[str]:
        """Return what a variant assumes of its dwellings, for its summary and reports.

        It `is_overruled` by totals or stated net migration, and `has_own_paths` if it is not the
        main variant and the table of assumptions names it.
        """
        plan, options = self._plans.get(variant, self._plans[MAIN]), self._options
        if not plan.ends.any():
            return []
        if variant not in self._plans:
            return ["Migration starts from that of the main variant, which follows the dwellings."]
        if has_own_paths:
            return [
                "Migration starts from that which fills this variant's dwellings under the main "
                "variant's assumptions, and is not held to them."
            ]
        last = self._history.last_date.year + int(np.ceil(plan.ends.max())) - 1
        ageing = "the residents' ages and " * (self._history.ages > 1)
        source = (
            f"Of the people beyond the trend, {options.from_region:.0%} come from other places."
            if options.from_region
            else "The people beyond the trend come from outside the region."
        )
        if is_overruled:
            source = "Totals and stated net migration come first, and may empty or crowd the homes."
        late = (
            f"and for a standard error of {options.plan_error:.0%} in the planned homes that "
            "stand. They are centred on the plan, so give a slower one as a variant."
            if options.plan_error
            else "and take the plan as certain."
        )
        return [
            f"In places with a building plan, migration then keeps the dwellings occupied, and the "
            f"trend takes over after {last}. Occupancy follows {ageing}any past counts.",
            source,
            f"The intervals of those places allow for occupancy, {late}",
            "Any record of past forecasts is that of the trend, without dwellings.",
        ]

    def with_dwellings(self, files: Packed, variant: str) -> Packed:
        """Return a scenario's files with its dwellings, which reports and outcomes use."""
        table = self._plans.get(variant, self._plans[MAIN]).table(self._history)
        if "place" in table:
            table = table[table["place"].isin(files.tables["stock.csv"]["place"])]
        if table.empty:
            return files
        tables = files.tables | {"dwellings-by-year.csv": table.reset_index(drop=True)}
        return replace(files, text=f"{files.text}dwellings: dwellings-by-year.csv\n", tables=tables)


def _codes_by_name(places: pd.DataFrame | None) -> dict[str, str]:
    """Return the code of each place whose name no other has."""
    if places is None or "name" not in places:
        return {}
    named = places.drop_duplicates("name", keep=False)
    return dict(zip(named["name"], named["place"], strict=True))
