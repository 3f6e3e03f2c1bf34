"""The options that say how to read a command's table, as the table mapping does in a scenario.

    def motifs(file: str, sheet: Sheet = None, column: Columns = None, where: Where = None,
               read: Read = None) -> None:
        source = table_source(file, read, sheet=sheet, columns=column, where=where)

The options describe the command's main table. Any FILE may itself be a mapping, such as
`--stock '{file: x.xlsx, sheet: 2}'`, so further tables need only `table_source(stock)`.
Annotate FILE as `str`: a `Path` would respell a mapping.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

Sheet = Annotated[
    str | None,
    typer.Option("--sheet", metavar="SHEET", help="The sheet's name, or its number from 1."),
]
Columns = Annotated[
    list[str] | None,
    typer.Option("--column", metavar="OURS=THEIRS", help="A column's header, as in place=GKZ."),
]
Where = Annotated[
    list[str] | None,
    typer.Option("--where", metavar="COLUMN=VALUE", help="Keep only these rows, as in year=2023."),
]
Read = Annotated[
    str | None,
    typer.Option(
        "--read",
        metavar="MAPPING",
        help="Any keys of the table mapping, as in '{decimal: comma, date_order: dmy}'.",
    ),
]


def table_source(
    path: str | Path,
    mapping_text: str | None = None,
    *,
    sheet: str | None = None,
    columns: Sequence[str] | None = None,
    where: Sequence[str] | None = None,
) -> dict[str, Any]:
    """The table mapping for a command's FILE, which may itself be a mapping, and its options."""
    from ruamel.yaml import YAML

    load = YAML(typ="base").load
    mapping = load(str(path)) if str(path).startswith("{") else {"file": str(path)}
    mapping.update(load(mapping_text) if mapping_text else {})
    if sheet:
        mapping["sheet"] = sheet
    for key, pairs in (("columns", columns), ("where", where)):
        if pairs:
            mapping[key] = dict(pair.split("=", 1) for pair in pairs)
    return mapping
