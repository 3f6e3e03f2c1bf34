"""The table mapping: which file to read, and how."""

import datetime
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, TypeAlias

import pandas as pd
import pydantic
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, field_validator, model_validator

from migrasim.exceptions import Fault, InputError, suggest
from migrasim.tables.values import dates

SEPARATORS = {"comma": ",", "semicolon": ";", "tab": "\t", "pipe": "|", "space": " "}


def _as_text(value: Any) -> Any:
    """YAML hands over text, but Python callers write `2023`."""
    if isinstance(value, datetime.date):
        return value.isoformat()[:10]
    if value is None:
        return ""
    return str(value) if pd.api.types.is_number(value) else value


def _as_count(value: Any) -> Any:
    """People come whole, so the mark in 8,111 or 8.111 groups thousands."""
    is_grouped = isinstance(value, str) and re.fullmatch(r"\d{1,3}(\D\d{3})+", value)
    return re.sub(r"\D", "", value) if is_grouped else value


def _as_list(value: Any) -> Any:
    return list(value) if isinstance(value, list | tuple | set | range) else [value]


Text = Annotated[str, BeforeValidator(_as_text)]
Texts = Annotated[list[Text], BeforeValidator(_as_list)]
Row = Annotated[int, Field(ge=1, le=10**12)]
RowOrNone = Annotated[int, Field(ge=0, le=10**12)]


class _Strict(BaseModel):
    model_config = ConfigDict(
        extra="forbid", frozen=True, populate_by_name=True, allow_inf_nan=False, defer_build=True
    )


class Selection(_Strict):
    """Which values to keep. `*` and `?` are wildcards; a bare value or list stands for `in`."""

    among: Texts | None = Field(None, alias="in")
    """The values to keep."""
    without: Texts = Field([], alias="not")
    """The values to leave out."""
    first: Text | None = Field(None, alias="from")
    """The first value of a range to keep."""
    last: Text | None = Field(None, alias="to")
    """The last value of a range to keep."""

    @model_validator(mode="before")
    @classmethod
    def _from_bare_values(cls, given: Any) -> Any:
        return given if isinstance(given, Mapping | Selection) else {"in": _as_list(given)}


class Wide(_Strict):
    """A column for each label of `key`, which is a list for a header of several rows.

    A bare name or list stands for `{key: name}`.
    """

    key: Texts
    """The key that the headers are labels of, or a list of keys for a header of several rows."""
    columns: Selection | None = None
    """Which headers to take as labels."""
    value: str | None = None
    """Our name for the numbers in those columns, such as `count`."""

    @model_validator(mode="before")
    @classmethod
    def _from_bare_key(cls, given: Any) -> Any:
        return {"key": given} if isinstance(given, str | list | tuple) else given


class TableSource(_Strict):
    """A file, or a DataFrame, and how to read it. A bare path stands for `{file: path}`."""

    file: Any
    """The file's path, from the scenario's folder. In Python it may also be a DataFrame."""
    sheet: Text | None = None
    """A workbook's sheet, by name or by number from 1."""
    columns: dict[str, Text] = {}
    """The header, number or `none` for each of our columns, as in `{place: GKZ, count: 5}`."""
    where: dict[Text, Selection] = {}
    """The rows to keep, by the values of their columns."""
    wide: Wide | None = None
    """The key whose labels each have a column of their own, such as `year`."""
    fixed: dict[str, Text] = {}
    """Labels that all rows share, as in `{nationality: Syria}`."""
    labels: dict[str, dict[Text, Text]] = {}
    """New names for labels, as in `{place: {Vienna: Wien}}`. Rows that become alike are summed."""
    digits: dict[str, Annotated[int, Field(ge=1, le=30)]] = {}
    """The length of codes that have lost their leading zeros, as in `{place: 5}`."""
    header_row: Annotated[list[RowOrNone], BeforeValidator(_as_list), Field(max_length=10)] = []
    """The header's row or rows, counted from 1, or 0 if there is no header."""
    last_row: Row | None = None
    """The last row to read, counted from 1."""
    fill_down: bool = False
    """Whether an empty label repeats the one above it."""
    encoding: str | None = None
    """The text's encoding, such as `cp1250`."""
    separator: str | None = None
    """What separates the columns, such as `semicolon`."""
    decimal: Literal["point", "comma"] | None = None
    """The decimal mark."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """The order of day, month and year in dates."""
    period: Literal["day", "week", "week_ending", "month", "quarter", "year"] | None = None
    """The period that a date stands for."""
    year_starts: Annotated[int, Field(ge=1, le=12)] | None = None
    """The month in which a year such as 2021/22 starts, by name or by number."""
    ages: Literal["single", "starts"] | Annotated[int, Field(ge=2, le=50)] | None = None
    """Whether bare ages are single years, the starts of bands, or codes of bands so many years
    wide.
    """
    subtotals: Literal["find", "keep", "drop"] = "find"
    """Whether to `find` unmarked subtotals, also `drop` doubtful ones, or `keep` all rows."""
    zero: Texts = []
    """Further marks that stand for zero."""
    withheld: Texts = []
    """Further marks that stand for a withheld number."""
    scale: float = Field(1.0, gt=0)
    """A factor on the table's numbers, such as 0.001 for rates per thousand."""
    expect: Annotated[float, BeforeValidator(_as_count), Field(ge=0)] | None = None
    """The last date's or period's total, which the reading must meet within 2%. Unit: people."""

    @model_validator(mode="before")
    @classmethod
    def _from_short_forms(cls, given: Any) -> Any:
        if isinstance(given, str | os.PathLike | pd.DataFrame | pd.Series):
            return {"file": given}
        if isinstance(given, Mapping) and isinstance(given.get("columns"), Mapping):
            for key, headers in given["columns"].items():
                if isinstance(headers, list | tuple) and not given.get("wide"):
                    others = {k: v for k, v in given["columns"].items() if k != key}
                    return {**given, "columns": others, "wide": {"key": key, "columns": headers}}
        return given

    @field_validator("file")
    @classmethod
    def _is_a_path_or_frame(cls, file: Any) -> Any:
        if isinstance(file, pd.DataFrame):
            return file
        if isinstance(file, pd.Series):
            return file.to_frame("value" if file.name is None else file.name)
        if not isinstance(file, str | os.PathLike) or not os.fspath(file):
            raise ValueError("give the path of a file")
        return os.fspath(file)

    @field_validator("separator")
    @classmethod
    def _is_one_character(cls, separator: str | None) -> str | None:
        if separator is None:
            return None
        separator = {**SEPARATORS, "\\t": "\t"}.get(separator, separator)
        if len(separator) != 1 or not separator.isascii() or separator in '"\r\n\0':
            raise ValueError(f"give one character, or one of {', '.join(SEPARATORS)}")
        return separator

    @field_validator("year_starts", mode="before")
    @classmethod
    def _takes_the_name_of_a_month(cls, month: Any) -> Any:
        span = dates.span(f"{month} 2000") if isinstance(month, str) and month.isalpha() else None
        return span[0].month if span else month

    @field_validator("decimal", mode="before")
    @classmethod
    def _takes_the_mark_itself(cls, mark: Any) -> Any:
        return {".": "point", "dot": "point", ",": "comma"}.get(str(mark), mark)


Source: TypeAlias = str | Path | Mapping[str, Any] | TableSource | pd.DataFrame | pd.Series


def as_mapping(source: Source) -> TableSource:
    try:
        return TableSource.model_validate(source)
    except pydantic.ValidationError as error:
        file = source.get("file") if isinstance(source, Mapping) else None
        name = str(file) if isinstance(file, str | Path) else ""
        raise InputError(*(_fault(detail, name) for detail in error.errors())) from None


def settings_of(source: Source) -> dict[str, Any]:
    """The keys that a source gives, to which an answer's can be added."""
    mapping = as_mapping(source)
    return {key: getattr(mapping, key) for key in mapping.model_fields_set}


def _fault(detail: Mapping[str, Any], name: str) -> Fault:
    path = [str(part) for part in detail["loc"]]
    where = f"`{'.'.join(path)}` in the table mapping" if path else "the table mapping"
    if detail["type"] == "missing":
        return Fault("It is missing.", name, where, "Add it.")
    if detail["type"] == "model_type" and not path:
        return Fault("This is not a table.", mend="Give a path, a table mapping or a DataFrame.")
    if detail["type"] != "extra_forbidden":
        problem = detail["msg"].removeprefix("Value error, ")
        return Fault(f"{problem[0].upper()}{problem[1:]}.", name, where)
    block = TableSource if len(path) == 1 else Wide if path[:-1] == ["wide"] else Selection
    keys = [field.alias or key for key, field in block.model_fields.items()]
    return Fault("There is no such key.", name, where, suggest(path[-1], keys))
