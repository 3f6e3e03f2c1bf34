"""`migrasim destinations`."""

from typing import Annotated

from typer import Argument, Option

from migrasim.apps.cli import options
from migrasim.apps.cli.output import note
from migrasim.apps.cli.table_options import Columns, Read, Sheet, Where, table_source
from migrasim.exceptions import InputError


def destinations(
    moves: Annotated[
        str,
        Argument(
            metavar="MOVES",
            help="A table of origin, destination and moves; or of place, moves_in and moves_out.",
        ),
    ],
    places: Annotated[
        str | None, Option(metavar="FILE", help="A table of place, population, lat and lon.")
    ] = None,
    model: Annotated[
        str | None, Option(metavar="NAME", help="Fit this one, and print its line for a scenario.")
    ] = None,
    distances: Annotated[
        str | None, Option(metavar="FILE", help="Origin, destination and distance, if not by air.")
    ] = None,
    decay: Annotated[
        float | None,
        Option(metavar="C", help="With moves in and out: the power of distance. Default: 2."),
    ] = None,
    scale_to: Annotated[
        str | None, Option(metavar="COLUMN", help="moves_out or moves_in: the total that holds.")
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
    from migrasim import spatial
    from migrasim.tables import check_output, write_table
    from migrasim.tables.margins import holds_margins

    check_output(output)
    source = table_source(moves, read, sheet=sheet, columns=column, where=where)
    located, lengths = (table_source(each) if each else None for each in (places, distances))
    if holds_margins(source):
        if model:
            raise InputError("Moves in and out alone cannot tell models apart. Leave --model out.")
        table = spatial.moves_between(source, located, lengths, c=decay, scale_to=scale_to)
        note(table.attrs["notices"])
        write_table(table, output)
        return
    if decay is not None or scale_to:
        raise InputError("--decay and --scale-to need a table of place, moves_in and moves_out.")
    if not located:
        raise InputError("A table of origins and destinations needs --places.")
    tables = source, located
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
