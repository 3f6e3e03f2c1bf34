"""The base of every block of a scenario file, and the kinds of value that blocks share."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

NonNegative = Annotated[float, Field(ge=0)]
Positive = Annotated[float, Field(gt=0)]
Share = Annotated[float, Field(ge=0, le=1)]


class Block(BaseModel):
    """A mapping that refuses unknown keys, NaN and infinity.

    The YAML reader hands over every scalar as text and each field converts its own, so that the
    label `NO` or `01010` stays as written while `1e-4` becomes a number.
    """

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)
