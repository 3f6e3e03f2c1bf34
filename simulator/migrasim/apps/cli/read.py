"""`migrasim read`."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from migrasim.apps.cli import options
from migrasim.apps.cli.output import note
from migrasim.apps.cli.table_options import Columns, Read, Sheet, Where, table_source
from migrasim.exceptions import Fault, InputError


def read(
    file: Annotated[str, Argument(metavar="FILE", help="A table, as it was published.")],
    kind: Annotated[
        str,
        Option(
            "--as",
            metavar="KIND",
            help="stock, population, flows, arrivals, exits, components or places.",
        ),
    ],
    output: options.TableOutput = None,
    sheet: Sheet = None,
    column: Columns = None,
    where: Where = None,
    read: Read = None,
) -> None:
    """Show how a file is read, with its clean table and sums."""
    from migrasim import tables
    from migrasim.paths import user_path

    tables.check_output(output)
    source = table_source(file, read, sheet=sheet, columns=column, where=where)
    table = tables.read(source, kind)
    given = Path(user_path(table.name))
    if output and output.exists() and given.exists() and output.samefile(given):
        problem = "The clean table would replace the file that it was read from."
        raise InputError(Fault(problem, table.name, mend="Give -o another name."))
    note(table.notices)
    print(table.reading, table.summary, sep="\n", file=sys.stderr)
    tables.write_table(table.frame, output)
