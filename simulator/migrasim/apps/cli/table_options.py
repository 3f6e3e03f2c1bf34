"""The command `read`, and the options that say how any command reads its main table.

Any FILE may itself be a table mapping, such as `--stock '{file: x.xlsx, sheet: 2}'`, so further
tables need only `table_source(stock)`. Annotate FILE as `str`: a `Path` would respell a mapping.
"""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import migrasim
from migrasim.apps.cli import options
from migrasim.apps.cli.options import valued
from migrasim.apps.cli.output import check_table_output, note, write
from migrasim.exceptions import Fault, InputError

Sheet = Annotated[str | None, valued("SHEET", "The sheet's name, or its number from 1.")]
Columns = Annotated[list[str] | None, valued("OURS=THEIRS", "Which column is which: place=GKZ.")]
_WHERE = "Keep only these rows: year=2023, 'place=E09*' or 'sex!=T'. Repeat for more."
Where = Annotated[list[str] | None, valued("COLUMN=VALUE", _WHERE)]
_READ = (
    "Other settings for reading, as in '{decimal: comma, date_order: dmy}'. "
    "Any FILE may itself be a mapping: '{file: x.xlsx, sheet: 2}'."
)
Read = Annotated[str | None, valued("MAPPING", _READ)]
_EXPECT = (
    "The total that you know: residents at the last date, or the last period's flow. "
    "A reading within 2% of it is taken."
)
Expect = Annotated[str | None, valued("N", _EXPECT)]


def table_source(
    path: str | Path,
    mapping_text: str | None = None,
    *,
    sheet: str | None = None,
    columns: Sequence[str] | None = None,
    where: Sequence[str] | None = None,
) -> dict[str, Any]:
    """Return the table mapping for a command's FILE, which may be a mapping, and its options."""
    is_mapping = str(path).lstrip().startswith("{") and ":" in str(path)
    mapping = _mapping(str(path), "FILE") if is_mapping else {"file": str(path)}
    if mapping_text:
        for key, value in _mapping(mapping_text, "--read").items():
            mapping[key] = _joined(mapping, key, value) if isinstance(value, dict) else value
    if sheet:
        mapping["sheet"] = sheet
    if columns:
        pairs = dict(options.split_pair(text, "--column", "place=GKZ") for text in columns)
        mapping["columns"] = _joined(mapping, "columns", pairs)
    if where:
        mapping["where"] = _joined(mapping, "where", _choices(where))
    return mapping


def _mapping(text: str, option: str) -> dict[str, Any]:
    from migrasim.scenario.text.yaml_text import parse_yaml

    mend = "Write it as '{sheet: 2, where: {year: 2023}}', with a space after each colon."
    mapping = parse_yaml(text if text.lstrip().startswith("{") else "{" + text + "}", option)
    if not isinstance(mapping, dict) or any(":" in key or "=" in key for key in mapping):
        raise InputError(Fault("This is not a mapping.", option, mend=mend))
    return mapping


def _choices(conditions: Sequence[str]) -> dict[str, Any]:
    choices: dict[str, dict[str, list[str]]] = {}
    for condition in conditions:
        key, value = options.split_pair(condition, "--where", "year=2023")
        side = "not" if key.endswith("!") else "in"
        choices.setdefault(key.removesuffix("!").strip(), {}).setdefault(side, []).append(value)
    return choices


def _joined(mapping: dict[str, Any], key: str, more: dict[str, Any]) -> Any:
    """Merge `more` into a setting. One that is no mapping is left for the reader to refuse."""
    given = mapping.get(key, {})
    return given | more if isinstance(given, dict) else given


def read(
    file: Annotated[str, Argument(metavar="FILE", help="A table, as it was published.")],
    kind: Annotated[
        str | None,
        Option(
            "--as",
            metavar="KIND",
            help="stock, population, flows, arrivals, exits, components or places. "
            "It can be left out where the table says so plainly.",
        ),
    ] = None,
    output: options.TableOutput = None,
    sheet: Sheet = None,
    column: Columns = None,
    where: Where = None,
    read: Read = None,
    expect: Expect = None,
) -> None:
    """Show how a file is read, with its clean table and sums."""
    source = table_source(file, read, sheet=sheet, columns=column, where=where)
    source |= {} if expect is None else {"expect": expect}
    check_table_output(output, source)
    table = migrasim.read(source, kind)
    note(table.notices)
    print(table.reading, table.summary, sep="\n", file=sys.stderr)
    write(table.frame, output)
