"""`migrasim destinations`."""

from typing import Annotated

from typer import Argument, Option

from migrasim.cli import options
from migrasim.cli.output import note
from migrasim.cli.reading import Columns, Read, Sheet, Where, table_source


def destinations(
    moves: Annotated[
        str, Argument(metavar="MOVES", help="A table of origin, destination and moves.")
    ],
    places: Annotated[
        str, Option(metavar="FILE", help="A table of place, population, lat and lon.")
    ],
    model: Annotated[
        str | None, Option(metavar="NAME", help="Fit this one, and print its line for a scenario.")
    ] = None,
    distances: Annotated[
        str | None, Option(metavar="FILE", help="Origin, destination and distance, if not by air.")
    ] = None,
    output: options.TableOutput = None,
    sheet: Sheet = None,
    column: Columns = None,
    where: Where = None,
    read: Read = None,
) -> None:
    """Fit destination models to observed moves, and score them.

    Without --model: a table of every model, the best first. With it, -o gets the observed and
    expected moves of each pair of places.
    """
    from migrasim import spatial
    from migrasim.tables import check_output, write_table

    check_output(output)
    tables = (
        table_source(moves, read, sheet=sheet, columns=column, where=where),
        table_source(places),
    )
    lengths = table_source(distances) if distances else None
    if model is None:
        table = spatial.compare_destinations(*tables, distances=lengths)
        note(table.attrs["notices"])
        write_table(table, output)
        return
    fit = spatial.fit_destinations(*tables, model, distances=lengths)
    note(fit.notices)
    print(fit.summary())
    if output:
        write_table(fit.flows(), output)
