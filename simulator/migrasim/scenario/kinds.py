"""The kinds of value in a scenario that have more than one spelling."""

import datetime as dt
import re
from collections.abc import Callable
from contextlib import suppress
from pathlib import PurePath
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag

from migrasim.scenario.strict import Block, NonNegative
from migrasim.tables import TableSource, normal_label

FORM = "form:"
"""Marks, in the path of a validation error, the parts that are no keys of the user's."""


def _date(text: Any) -> dt.date:
    parts = re.fullmatch(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)([T ]00:00(:00)?)?", str(text).strip())
    with suppress(ValueError):
        if parts and 1700 <= int(parts[1]) <= 2250:
            return dt.date(int(parts[1]), int(parts[2]), int(parts[3]))
    raise ValueError(
        f"'{text}' is not a date between 1700 and 2250. Write year-month-day, as in 2025-01-31."
    )


def _whole(text: Any) -> Any:
    """Lets 1e3 stand for 1000."""
    if isinstance(text, str) and re.fullmatch(r"\d+(\.\d+)?[eE]\+?\d\d?", text):
        return float(text)
    return text


def _names_a_file(value: Any) -> bool:
    if isinstance(value, str):
        return bool(re.fullmatch(r"\.[A-Za-z]\w*", PurePath(value).suffix) and value[0] != ".") or (
            "/" in value
        )
    return "file" in value if isinstance(value, dict) else not isinstance(value, list)


def _by_form(form: Callable[[Any], str]) -> Discriminator:
    return Discriminator(lambda value: FORM + form(value))


def _amount_form(value: Any) -> str:
    if isinstance(value, list):
        return "tables"
    if _names_a_file(value):
        return "table"
    return "mapping" if isinstance(value, dict) else "number"


def _named_model(value: Any) -> Any:
    return {"model": value} if isinstance(value, str) else value


def listed_if_single(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


Date = Annotated[dt.date, BeforeValidator(_date)]
Whole = Annotated[int, BeforeValidator(_whole)]
Label = Annotated[str, AfterValidator(normal_label), Field(min_length=1)]
LabelList = Annotated[list[Label], BeforeValidator(listed_if_single)]
SomeLabels = Annotated[LabelList, Field(min_length=1)]

_Table = Annotated[TableSource, Tag(FORM + "table")]
_Tables = Annotated[list[TableSource], Field(min_length=1), Tag(FORM + "tables")]

Margins = Annotated[
    _Table | _Tables, _by_form(lambda value: "tables" if isinstance(value, list) else "table")
]
Amount = Annotated[
    Annotated[NonNegative, Tag(FORM + "number")]
    | Annotated[dict[Label, NonNegative], Tag(FORM + "mapping")]
    | _Table
    | _Tables,
    _by_form(_amount_form),
]
"""A number, a mapping by nationality, a table, or a list of margin tables."""


class PlacementModel(Block):
    model: Literal["diaspora", "population", "uniform"]
    alpha: Annotated[float, Field(ge=0, le=20)] | None = None


class DestinationModel(Block, extra="allow"):
    """Further keys are the model's parameters."""

    model: str
    distances: TableSource | None = None


def _table_or_model(value: Any) -> str:
    return "table" if _names_a_file(value) else "model"


Placement = Annotated[
    Annotated[PlacementModel, BeforeValidator(_named_model), Tag(FORM + "model")] | _Table,
    _by_form(_table_or_model),
]
Destination = Annotated[
    Annotated[DestinationModel, BeforeValidator(_named_model), Tag(FORM + "model")] | _Table,
    _by_form(_table_or_model),
]
