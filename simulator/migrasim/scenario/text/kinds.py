"""The base class of a scenario's blocks, and the kinds of value that they share."""

import datetime as dt
import re
from collections.abc import Callable
from typing import Annotated, Any, Literal

import pandas as pd
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    Tag,
)

from migrasim.tables import TableSource, normal_label
from migrasim.tables.values import dates
from migrasim.tables.values.numbers import LARGEST, SMALLEST, TWO_WAYS


def _zero_if_tiny(number: float) -> float:
    return number if number >= SMALLEST else 0.0


def _not_tiny(number: float) -> float:
    if number < SMALLEST:
        raise ValueError(f"{number:g} is as good as zero. Give a larger number.")
    return number


NonNegative = Annotated[float, Field(ge=0, le=LARGEST), AfterValidator(_zero_if_tiny)]
Positive = Annotated[float, Field(gt=0, le=LARGEST), AfterValidator(_not_tiny)]
Share = Annotated[float, Field(ge=0, le=1)]


class Block(BaseModel):
    """A mapping that refuses unknown keys, NaN and infinity.

    The YAML reader hands over every scalar as text and each field converts its own, so that the
    label `NO` or `01010` stays as written while `1e-4` becomes a number.
    """

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


def one_of(block: Block, *keys: str) -> None:
    """Refuse a block that does not give exactly one of these keys."""
    given = [key for key in keys if getattr(block, key) is not None]
    if len(given) != 1:
        found = f"{' and '.join(given)} are given together" if given else "It needs a further key"
        raise ValueError(f"{found}. Give one of: {', '.join(keys)}.")


def adds_up_to_one(shares: list[float], what: str) -> None:
    """Refuse shares whose sum differs from 1 by more than rounding explains."""
    if abs(sum(shares) - 1) > 0.011:
        raise ValueError(f"The shares of {what} add up to {sum(shares):.4g}. Make them add to 1.")


FORM = "form:"
"""Marks, in the path of a validation error, the parts that are no keys of the user's."""


def _date(value: Any) -> dt.date:
    """Read a day in any usual spelling, and refuse one that can be read in two ways."""
    text = dates.without_time(normal_label(value)) if isinstance(value, str) else ""
    # Nobody writes the month first with dots, and two digits leave the century open.
    orders = ("dmy",) if "." in text else ("dmy", "mdy")
    spans = [dates.span(text, order) for order in orders if re.search(r"\d{4}", text)]
    days = sorted({span[0] for span in spans if span and span[0] == span[1]})
    if len(days) > 1:
        raise ValueError(f"'{text}' is ambiguous. Write {days[0]} or {days[1]}.")
    if not days or dates.SERIAL.fullmatch(text):
        years = f"{dates.FIRST_YEAR} and {dates.LAST_YEAR}"
        what = f"'{text[:60]}'" if text else "It"
        raise ValueError(f"{what} is not a day between {years}. Write it as 2025-01-31.")
    return days[0]


def _people(text: Any) -> Any:
    """Refuse a number such as 50.000: to YAML it is fifty, but may well mean fifty thousand."""
    if isinstance(text, str) and re.match(TWO_WAYS, text):
        fraction = text.replace(",", ".") + "0"
        fraction = fraction.removesuffix(".0000")
        raise ValueError(f"'{text}' is ambiguous. Write {re.sub('[.,]', '', text)} or {fraction}.")
    return text


def _whole(text: Any) -> Any:
    """Read 1e3 and 1,000 as 1000."""
    if isinstance(text, str) and re.fullmatch(r"\d{1,20}(\.\d+)?[eE]\+?\d\d?", text):
        number = float(text)
        return int(number) if number.is_integer() else text
    if isinstance(text, str) and re.fullmatch(r"[1-9]\d{0,2},\d{3}", text):
        return text.replace(",", "")
    return _people(text)


def names_a_file(value: Any) -> bool:
    """Return whether a value is a table: a path, a table mapping or a DataFrame."""
    if isinstance(value, str):
        return bool(re.search(r".\.[A-Za-z]\w*$|[/\\].*[^\W\d]", value))
    return "file" in value if isinstance(value, dict) else isinstance(value, pd.DataFrame)


def _by_form(form: Callable[[Any], str]) -> Discriminator:
    return Discriminator(lambda value: FORM + form(value))


def _amount_form(value: Any) -> str:
    if isinstance(value, list):
        return "tables"
    if names_a_file(value):
        return "table"
    return "mapping" if isinstance(value, dict) else "number"


def _label(text: str) -> str:
    if not (label := normal_label(text)):
        raise ValueError("A label is empty. Give some text.")
    return label


def _named_model(value: Any) -> Any:
    return {"model": value} if isinstance(value, str) else value


def listed_if_single(value: Any) -> Any:
    """Return a list as it is, and any other value as a list of one."""
    return value if isinstance(value, list) else [value]


Date = Annotated[dt.date, BeforeValidator(_date)]
Whole = Annotated[int, BeforeValidator(_whole)]
People = Annotated[NonNegative, BeforeValidator(_people)]
Label = Annotated[str, AfterValidator(_label)]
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
    """`diaspora` follows where the group lives, `population` follows the places' populations, and
    `uniform` treats all places alike.
    """
    alpha: Annotated[float, Field(ge=0, le=20)] | None = None
    """The power of the population, with `model: population`. Without it, the power is 1."""


class DestinationModel(Block, extra="allow"):
    """Further keys are the model's parameters."""

    model: str
    """`uniform`, `population`, `diaspora`, `doubly_constrained`, or a spatial model such as
    `gravity` or `radiation`.
    """
    distances: TableSource | None = None
    """A table of `origin`, `destination` and `distance`, in place of the coordinates."""
    totals: TableSource | None = None
    """For `doubly_constrained`, a table of each place's `moves_in` and `moves_out`. Unit: moves per
    year.
    """


def _table_or_model(value: Any) -> str:
    return "table" if names_a_file(value) else "model"


Placement = Annotated[
    Annotated[PlacementModel, BeforeValidator(_named_model), Tag(FORM + "model")] | _Table,
    _by_form(_table_or_model),
]
Destination = Annotated[
    Annotated[DestinationModel, BeforeValidator(_named_model), Tag(FORM + "model")] | _Table,
    _by_form(_table_or_model),
]
Factors = Annotated[
    Annotated[dict[str, NonNegative], Tag(FORM + "mapping")] | _Table,
    _by_form(lambda value: "table" if names_a_file(value) else "mapping"),
]
