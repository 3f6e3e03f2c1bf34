"""`migrasim outcomes`."""

import re
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from migrasim.apps.cli import options
from migrasim.apps.cli.output import note_synthetic, progress_bar
from migrasim.apps.cli.table_options import table_source
from migrasim.exceptions import Fault, InputError


class OutcomeName(StrEnum):
    CAPACITY = "capacity"
    AGE = "age"
    TURNOVER = "turnover"
    CONCENTRATION = "concentration"
    COMPONENTS = "components"
    DEPENDENCY = "dependency"
    FERTILITY = "fertility"
    LIFE_EXPECTANCY = "life-expectancy"


# Each outcome's function, and the options that it takes beyond those that all do.
_FUNCTIONS = {
    OutcomeName.CAPACITY: ("capacity_risk", ("capacity", "measure", "per_period")),
    OutcomeName.AGE: ("mean_age", ("ages", "each_replicate")),
    OutcomeName.TURNOVER: ("turnover", ("each_replicate",)),
    OutcomeName.CONCENTRATION: (
        "place_concentration",
        ("measure", "across", "against", "each_replicate"),
    ),
    OutcomeName.COMPONENTS: ("components_of_change", ("each_replicate",)),
    OutcomeName.DEPENDENCY: ("dependency_ratios", ("working_ages", "each_replicate")),
    OutcomeName.FERTILITY: ("total_fertility", ("each_replicate",)),
    OutcomeName.LIFE_EXPECTANCY: ("life_expectancy", ("each_replicate",)),
}


def outcomes(
    file: options.ResultsPath,
    outcome: Annotated[OutcomeName, Argument(metavar="OUTCOME", help="One of those above.")],
    by: Annotated[
        str | None,
        Option(
            metavar="KEYS", help="As in `table`. For capacity: place by default, '' for the total."
        ),
    ] = None,
    where: options.Part = None,
    baseline: Annotated[
        Path | None, Option(metavar="FILE.h5", help="Give the difference from this run.")
    ] = None,
    capacity: Annotated[
        str | None,
        Option(metavar="N|FILE", help="capacity: a number, or a table of place and capacity."),
    ] = None,
    measure: Annotated[
        str | None,
        Option(metavar="NAME", help="capacity, concentration: stock, arrivals, exits and so on."),
    ] = None,
    per_period: Annotated[
        bool, Option("--per-period", help="capacity: a flow in each period, not since the start.")
    ] = False,
    age: Annotated[
        list[str] | None, Option(metavar="COHORT=YEARS", help="age: a cohort's mean, as in 70+=78.")
    ] = None,
    across: Annotated[
        str | None, Option(metavar="KEY", help="concentration: an attribute of places.")
    ] = None,
    against: Annotated[
        str | None, Option(metavar="NAME", help="concentration: population, others or even.")
    ] = None,
    each_replicate: options.EachReplicate = False,
    output: options.TableOutput = None,
    working_ages: Annotated[
        str | None, Option(metavar="AGES", help="dependency: 15-64 by default.")
    ] = None,
) -> None:
    """Work out capacity risk, life expectancy and other outcomes.

    \b
    capacity         the chance that each place passes --capacity, and by when
    components       the change in residents, and its parts
    age              the mean age of residents, arrivals, exits and deaths
    dependency       the young and the old per 100 of working age
    fertility        children per woman, and the mean age at birth
    life-expectancy  the years left at birth and at 65
    turnover         arrivals and exits per resident and year, and the half-life
    concentration    how unevenly a group is spread across places
    """
    from migrasim import analysis
    from migrasim.results.opening import open_results
    from migrasim.tables import check_output, write_table

    given = {"capacity": capacity and _capacity(capacity), "ages": age and _ages(age)}
    named = {"measure": measure, "across": across, "against": against, "working_ages": working_ages}
    flags = {"per_period": per_period or None, "each_replicate": each_replicate or None}
    arguments = _arguments(outcome, given | named | flags) | ({} if by is None else {"by": by})
    check_output(output)
    results = open_results(file)
    with progress_bar() as progress:
        table = getattr(analysis, _FUNCTIONS[outcome][0])(
            results,
            where=options.parse_part(where),
            baseline=open_results(baseline) if baseline else None,
            progress=progress,
            **arguments,
        )
    note_synthetic(results.synthetic)
    write_table(table, output, synthetic=results.synthetic)


def _arguments(outcome: OutcomeName, values: dict[str, Any]) -> dict[str, Any]:
    given = {name: value for name, value in values.items() if value not in (None, [], "")}
    if strays := [name for name in given if name not in _FUNCTIONS[outcome][1]]:
        option = "age" if strays[0] == "ages" else strays[0].replace("_", "-")
        raise InputError(Fault(f"--{option} does not go with `{outcome}`.", mend="Leave it out."))
    if outcome is OutcomeName.CAPACITY and "capacity" not in given:
        mend = "Give one, as in --capacity 500 or --capacity schools.xlsx."
        raise InputError(Fault("There is no capacity to pass.", mend=mend))
    return given


def _capacity(text: str) -> float | dict[str, Any]:
    if re.fullmatch(r"\d{1,3}([., ]\d{3})+", text):
        mend = "Write a whole number without separators, such as 5000."
        raise InputError(Fault(f"--capacity {text} can be read in two ways.", mend=mend))
    try:
        return float(text)
    except ValueError:
        return table_source(text)


def _ages(pairs: list[str]) -> dict[str, float]:
    ages = {}
    for pair in pairs:
        cohort, _, years = pair.rpartition("=")
        try:
            ages[cohort.strip()] = float(years)
        except ValueError:
            mend = "Write COHORT=YEARS, as in 70+=78.5."
            raise InputError(Fault(f"--age '{pair}' gives no age.", mend=mend)) from None
    return ages
