"""The base of every block of a scenario file, and the kinds of value that blocks share."""

from typing import Annotated

from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from migrasim.tables.values.numbers import LARGEST, SMALLEST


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
    given = [key for key in keys if getattr(block, key) is not None]
    if len(given) != 1:
        found = f"{' and '.join(given)} are given together" if given else "It needs a further key"
        raise ValueError(f"{found}. Give one of: {', '.join(keys)}.")


def adds_up_to_one(shares: list[float], what: str) -> None:
    if abs(sum(shares) - 1) > 0.011:
        raise ValueError(f"The shares of {what} add up to {sum(shares):.4g}. Make them add to 1.")
