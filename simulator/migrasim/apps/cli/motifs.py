"""`migrasim motifs`."""

from pathlib import Path
from typing import Annotated

import typer

from migrasim.apps.cli.output import note
from migrasim.apps.cli.table_options import Columns, Read, Sheet, Where, table_source
from migrasim.exceptions import InputError, with_flags

TABLE_HELP = (
    "Print one table: overview, frequencies, counts, persons, profile, return_models, lorenz, "
    "top_shares, places or divide."
)


def motifs(
    file: Annotated[
        str, typer.Argument(metavar="FILE", help="A table of person, year and place, or a run.")
    ],
    by: Annotated[
        list[str] | None, typer.Option(metavar="COLUMN", help="Analyse its subgroups too.")
    ] = None,
    quarters: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="Split a number at its quartiles.")
    ] = None,
    json: Annotated[bool, typer.Option("--json", help="Print the main figures as JSON.")] = False,
    moves: Annotated[
        bool, typer.Option("--moves", help="Print the fitted moves: block of a scenario.")
    ] = False,
    table: Annotated[str | None, typer.Option(metavar="NAME", help=TABLE_HELP)] = None,
    between: Annotated[
        tuple[str, str] | None,
        typer.Option(metavar="FIRST SECOND", help="The two subgroups of --table divide."),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="Write --table: CSV, xlsx or Parquet."),
    ] = None,
    years: Annotated[
        tuple[int, int] | None, typer.Option(metavar="FIRST LAST", help="A panel's years to use.")
    ] = None,
    replicate: Annotated[
        int | None, typer.Option(metavar="K", help="A run's replicate, from 0.")
    ] = None,
    snapshots: Annotated[
        bool, typer.Option("--snapshots", help="See a run once a year, as a panel would.")
    ] = False,
    seed: Annotated[
        int, typer.Option(metavar="S", help="The seed of the intervals' resampling.")
    ] = 0,
    sheet: Sheet = None,
    column: Columns = None,
    where: Where = None,
    read: Read = None,
) -> None:
    """Measure how often people move, and move back.

    It gives motif frequencies, the mobility profile, the return rate and the Gini coefficient.
    """
    from migrasim import analysis
    from migrasim.tables import check_output, write_table

    if json + moves + bool(table) > 1:
        raise InputError("Give only one of --json, --moves and --table.")
    if output and not table:
        raise InputError("-o writes a table. Name one, as in --table frequencies.")
    if between and table != "divide":
        raise InputError("--between goes with --table divide.")
    check_output(output)
    found = analysis.motifs(
        table_source(file, read, sheet=sheet, columns=column, where=where),
        ",".join(by or []),
        quarters=quarters,
        years=years,
        replicate=replicate,
        snapshots=snapshots,
        seed=seed,
    )
    note(found.notices)
    if table:
        write_table(
            found.divide(*between or ()) if table == "divide" else found.table(table), output
        )
    elif moves:
        print(found.moves_block(), end="")
    else:
        print(found.to_json() if json else with_flags(found.summary()))
