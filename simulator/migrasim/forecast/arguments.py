"""The checks of arguments that `fit` and `backtest` share."""

from typing import Any

import pandas as pd

from migrasim.exceptions import InputError, listed


def check_one_history(**histories: object) -> None:
    """Exactly one kind of history is given."""
    if sum(map(is_given, histories.values())) != 1:
        flags = " or ".join(f"`{name}=`" for name in histories)
        raise InputError(f"Give either {flags}. Flows may be given as `arrivals=` and `exits=`.")


def check_unused(history: str, **arguments: object) -> None:
    """Nothing is given that would be ignored."""
    if given := [f"`{name}=`" for name, value in arguments.items() if is_given(value)]:
        raise InputError(f"A forecast from {history} takes no {listed(given)}.")


def is_given(value: object) -> bool:
    return value is not None and not (isinstance(value, list | tuple) and not value)


def is_count(value: Any, most: float = float("inf")) -> bool:
    return bool(pd.api.types.is_integer(value) and 1 <= value <= most)
