"""The arguments that both forecasters take, and their checks."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from migrasim.days import Day, day_numbers, day_of, day_text
from migrasim.exceptions import Fault, InputError, listed
from migrasim.tables import Source, Table

Sources = Source | Sequence[Source]


def check_one_history(**histories: object) -> None:
    """Raise an InputError unless exactly one of these kinds of history is given."""
    if sum(map(is_given, histories.values())) != 1:
        flags = " or ".join(f"`{name}=`" for name in histories)
        raise InputError(f"Give either {flags}. Flows may be given as `arrivals=` and `exits=`.")


def check_unused(history: str, **arguments: object) -> None:
    """Raise an InputError that names any of the keyword `arguments` that has a value.

    They are those that a forecast from this kind of data cannot use; `history` names the kind for
    the message, such as "a population".
    """
    if given := [f"`{name}=`" for name, value in arguments.items() if is_given(value)]:
        raise InputError(f"A forecast from {history} takes no {listed(given)}.")


def is_given(value: object) -> bool:
    """Say whether an argument has a value, that is, neither None nor an empty list."""
    return value is not None and not (isinstance(value, list | tuple) and not value)


def is_count(value: Any, most: float = float("inf")) -> bool:
    """Say whether a value is a whole number from 1 to `most`."""
    return bool(pd.api.types.is_integer(value) and 1 <= value <= most)


def source_list(sources: Sources | None) -> list[Source]:
    """Turn no table, one table or a sequence of tables into a list."""
    if sources is None:
        return []
    return (
        [sources] if isinstance(sources, str) or not isinstance(sources, Sequence) else [*sources]
    )


def check_length(length: object, unit: str, most: int) -> None:
    """Raise an InputError unless a forecast's length is a whole number from 1 to `most`."""
    if not is_count(length, most):
        raise InputError(f"A forecast takes a whole number of {unit} from 1 to {most:,}.")


def check_backtest_sizes(horizon: int | None, origins: int) -> None:
    """Raise an InputError unless the horizon, if given, and `origins` are whole and positive."""
    if not ((horizon is None or is_count(horizon)) and is_count(origins)):
        raise InputError("The horizon and the number of origins are whole numbers, 1 or more.")


def rows_between(table: Table, since: Day, until: Day) -> pd.DataFrame:
    """Return the dated counts, or the whole periods of flows, from `since` to `until`.

    It raises an InputError that gives the table's own span if no row is left.
    """
    frame, are_counts = table.frame, "start" not in table.frame
    first, last = (day_numbers(frame["date" if are_counts else key]) for key in ("start", "end"))
    if since is not None:
        frame = frame[first >= day_of(since, "since")]
    if until is not None:
        # The count of 31 December is dated the next morning.
        ends = day_numbers(frame["date" if are_counts else "end"])
        frame = frame[ends <= day_of(until, "until") + are_counts]
    if frame.empty:
        what, rows = ("count lies", "counts") if are_counts else ("period lies wholly", "flows")
        mend = f"The {rows} run from {day_text(first.min())} to {day_text(last.max())}."
        raise InputError(Fault(f"No {what} between `since` and `until`.", table.name, mend=mend))
    return frame
