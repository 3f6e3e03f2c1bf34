"""The commands that analyse a run or observed moves: `outcomes`, `motifs` and `destinations`."""

import re
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any, cast

from typer import Argument, Option

import migrasim
from migrasim.apps.cli import options
from migrasim.apps.cli.options import valued
from migrasim.apps.cli.output import check_table_output, note, progress_bar, write
from migrasim.apps.cli.table_options import Columns, Read, Sheet, Where, table_source
from migrasim.exceptions import Fault, InputError, with_flags

# Each outcome's function, and the options that it takes beyond those that all do.
_FUNCTIONS = {
    "capacity": ("capacity_risk", ("capacity", "measure", "per_period", "need", "rates")),
    "needs": ("needs", ("rates", "each_replicate")),
    "households": (
        "households",
        ("counts", "headship", "institutions", "vacancy", "each_replicate"),
    ),
    "age": ("mean_age", ("ages", "each_replicate")),
    "turnover": ("turnover", ("each_replicate",)),
    "concentration": ("place_concentration", ("measure", "across", "against", "each_replicate")),
    "components": ("components_of_change", ("each_replicate",)),
    "dependency": ("dependency_ratios", ("working_ages", "each_replicate")),
    "fertility": ("total_fertility", ("each_replicate",)),
    "life-expectancy": ("life_expectancy", ("each_replicate",)),
}
OutcomeName: Any = cast(Any, StrEnum)("OutcomeName", {name: name for name in _FUNCTIONS})


def outcomes(
    file: options.ResultsPath,
    outcome: Annotated[OutcomeName, Argument(metavar="OUTCOME", help="One of those above.")],
    by: Annotated[
        str | None,
        valued("KEYS", "As in `table`. For capacity: place by default, '' for the total."),
    ] = None,
    where: options.Part = None,
    baseline: Annotated[
        Path | None, valued("FILE.h5", "Give the difference from this run.")
    ] = None,
    capacity: Annotated[
        str | None, valued("N|FILE", "capacity: a number, or a table of place and capacity.")
    ] = None,
    measure: Annotated[
        str | None, valued("NAME", "capacity, concentration: stock, arrivals, exits and so on.")
    ] = None,
    per_period: Annotated[
        bool, Option("--per-period", help="capacity: a flow in each period, not since the start.")
    ] = False,
    age: Annotated[
        list[str] | None, valued("COHORT=YEARS", "age: a cohort's mean, as in 70+=78.")
    ] = None,
    across: Annotated[str | None, valued("KEY", "concentration: an attribute of places.")] = None,
    against: Annotated[
        str | None, valued("NAME", "concentration: population, others or even.")
    ] = None,
    each_replicate: options.EachReplicate = False,
    output: options.TableOutput = None,
    working_ages: Annotated[str | None, valued("AGES", "dependency: 15-64 by default.")] = None,
    rates: Annotated[
        str | None, valued("FILE", "needs, capacity: a table of need, cohort and rate.")
    ] = None,
    need: Annotated[str | None, valued("NAME", "capacity: count this need, not people.")] = None,
    households: Annotated[
        str | None, valued("FILE", "households: their counts, if the run has none.")
    ] = None,
    headship: options.Headship = None,
    institutions: options.Institutions = None,
    vacancy: options.Vacancy = None,
) -> None:
    """Work out capacity risk, life expectancy and other outcomes.

    \b
    capacity         the chance that each place passes --capacity, and by when
    needs            residents times --rates, such as pupils or people in care
    households       households, their size and the dwellings that they need
    components       the change in residents, and its parts
    age              the mean age of residents, arrivals, exits and deaths
    dependency       the young and the old per 100 of working age
    fertility        children per woman, and the mean age at birth
    life-expectancy  the years left at birth and at 65
    turnover         arrivals and exits per resident and year, and the half-life
    concentration    how unevenly a group is spread across places
    """
    given: dict[str, Any] = {
        "capacity": capacity and _capacity(capacity),
        "ages": age and _ages(age),
    }
    named = {"measure": measure, "across": across, "against": against, "working_ages": working_ages}
    flags = {"per_period": per_period or None, "each_replicate": each_replicate or None}
    files = {
        "rates": rates,
        "counts": households,
        "headship": headship,
        "institutions": institutions,
    }
    given |= {name: table_source(each) for name, each in files.items() if each}
    given |= {"need": need, "vacancy": vacancy}
    arguments = _arguments(outcome, given | named | flags) | ({} if by is None else {"by": by})
    results = migrasim.open_results(file)
    check_table_output(output, results, given)
    with progress_bar() as progress:
        table = getattr(migrasim.analysis, _FUNCTIONS[outcome][0])(
            results,
            where=options.parse_part(where),
            baseline=migrasim.open_results(baseline) if baseline else None,
            progress=progress,
            **arguments,
        )
    write(table, output, results.synthetic)


def _arguments(outcome: OutcomeName, values: dict[str, Any]) -> dict[str, Any]:
    given = {name: value for name, value in values.items() if value not in (None, [], "")}
    if strays := [name for name in given if name not in _FUNCTIONS[outcome][1]]:
        option = {"ages": "age", "counts": "households"}.get(strays[0], strays[0].replace("_", "-"))
        raise InputError(Fault(f"--{option} does not go with `{outcome}`.", mend="Leave it out."))
    if outcome == "capacity" and "capacity" not in given:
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


TABLE_HELP = (
    "Print one table: overview, frequencies, counts, persons, profile, return_models, lorenz, "
    "top_shares, places or divide."
)


def motifs(
    file: Annotated[
        str, Argument(metavar="FILE", help="A table of person, year and place, or a run.")
    ],
    by: Annotated[list[str] | None, valued("COLUMN", "Analyse its subgroups too.")] = None,
    quarters: Annotated[str | None, valued("COLUMN", "Split a number at its quartiles.")] = None,
    json: Annotated[bool, Option("--json", help="Print the main figures as JSON.")] = False,
    moves: Annotated[
        bool, Option("--moves", help="Print the fitted moves: block of a scenario.")
    ] = False,
    table: Annotated[str | None, valued("NAME", TABLE_HELP)] = None,
    between: Annotated[
        tuple[str, str] | None, valued("FIRST SECOND", "The two subgroups of --table divide.")
    ] = None,
    output: options.TableOutput = None,
    years: Annotated[
        tuple[int, int] | None, valued("FIRST LAST", "A panel's years to use.")
    ] = None,
    replicate: Annotated[int | None, valued("K", "A run's replicate, from 0.")] = None,
    snapshots: Annotated[
        bool, Option("--snapshots", help="See a run once a year, as a panel would.")
    ] = False,
    seed: Annotated[int, valued("S", "The seed of the intervals' resampling.")] = 0,
    sheet: Sheet = None,
    column: Columns = None,
    where: Where = None,
    read: Read = None,
) -> None:
    """Measure how often people move, and move back.

    It gives motif frequencies, the mobility profile, the return rate and the Gini coefficient.
    """
    if json + moves + bool(table) > 1:
        raise InputError("Give only one of --json, --moves and --table.")
    if output and not table:
        raise InputError("-o writes a table. Name one, as in --table frequencies.")
    if between and table != "divide":
        raise InputError("--between goes with --table divide.")
    source = table_source(file, read, sheet=sheet, columns=column, where=where)
    check_table_output(output, source)
    found = migrasim.analysis.motifs(
        source,
        ",".join(by or []),
        quarters=quarters,
        years=years,
        replicate=replicate,
        snapshots=snapshots,
        seed=seed,
    )
    note(found.notices)
    if table:
        write(found.divide(*between or ()) if table == "divide" else found.table(table), output)
    elif moves:
        print(found.moves_block(), end="")
    else:
        print(found.to_json() if json else with_flags(found.summary()))


def destinations(
    moves: Annotated[
        str,
        Argument(
            metavar="MOVES",
            help="A table of origin, destination and moves; or of place, moves_in and moves_out.",
        ),
    ],
    places: Annotated[
        str | None, valued("FILE", "A table of place, population, lat and lon.")
    ] = None,
    model: Annotated[
        str | None, valued("NAME", "Fit this one, and print its line for a scenario.")
    ] = None,
    distances: Annotated[
        str | None, valued("FILE", "Origin, destination and distance, if not by air.")
    ] = None,
    decay: Annotated[
        float | None, valued("C", "With moves in and out: the power of distance. Default: 2.")
    ] = None,
    scale_to: Annotated[
        str | None, valued("COLUMN", "moves_out or moves_in: the total that holds.")
    ] = None,
    output: options.TableOutput = None,
    sheet: Sheet = None,
    column: Columns = None,
    where: Where = None,
    read: Read = None,
) -> None:
    """Find the model that best explains where movers go.

    Without --model: a table of every model, the best first. With it, -o gets the observed and
    expected moves of each pair of places.

    From each place's moves in and out alone: the moves of each pair that give those sums.
    """
    from migrasim.tables.readers import holds_margins

    source = table_source(moves, read, sheet=sheet, columns=column, where=where)
    located, lengths = (table_source(each) if each else None for each in (places, distances))
    check_table_output(output, source, located, lengths)
    if holds_margins(source):
        if model:
            raise InputError("Moves in and out alone cannot tell models apart. Leave --model out.")
        table = migrasim.spatial.moves_between(source, located, lengths, c=decay, scale_to=scale_to)
    elif decay is not None or scale_to:
        raise InputError("--decay and --scale-to need a table of place, moves_in and moves_out.")
    elif not located:
        raise InputError("A table of origins and destinations needs --places.")
    elif model is None:
        table = migrasim.spatial.compare_destinations(source, located, distances=lengths)
    else:
        fit = migrasim.spatial.fit_destinations(source, located, model, distances=lengths)
        note(fit.notices)
        print(fit.summary())
        if output:
            write(fit.flows(), output)
        return
    note(table.attrs["notices"])
    write(table, output)
