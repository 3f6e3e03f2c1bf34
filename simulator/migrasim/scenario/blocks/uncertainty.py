"""The `uncertainty:` block of a flow: how far its rates and its places' shares may be wrong."""

from typing import Annotated, Self

from pydantic import Field, field_validator, model_validator

from migrasim.scenario.text.kinds import Block, Factors, Label, Positive
from migrasim.tables import TableSource

_Spread = Annotated[float, Field(ge=0, le=5)]


class RateError(Block):
    """A random factor with mean 1, drawn apart for each combination of the labels in `by`.

    Spreads are standard deviations of its logarithm, so 0.1 is about 10%.
    """

    by: tuple[str, ...] = ()
    """One factor is drawn for each combination of these keys: nationality, cohort, place or agents'
    attributes. With none, all groups share one.
    """
    level: _Spread = 0.0
    """An error that lasts from the first day. Unit: standard deviation of the log rate."""
    drift: _Spread = 0.0
    """What a random walk adds to the error in a year. It grows with the square root of time. Unit:
    standard deviation of the log rate.
    """
    half_life: Positive | None = None
    """The time in which the drift goes half of the way back, so that it levels off. Unit: years."""
    swing: _Spread = 0.0
    """An error that is drawn anew in each period. Unit: standard deviation of the log rate."""
    tails: Annotated[float, Field(ge=0, le=1)] = 0.0
    """The standard deviation of the logarithm of `level`, `drift` and `swing` themselves. It makes
    large errors likelier.
    """
    scale: Factors = Field(default_factory=dict)
    """Factors on `level`, `drift` and `swing` by the labels of the first key in `by`: a mapping, or
    a table with a `factor`. Other labels have 1.
    """
    cohorts: tuple[Label, ...] = ()
    """Bands of ages that each share one draw, where `by` has the cohort."""
    shared: Label | None = None
    """A name. Errors with the same name and `by` draw the same numbers in every process."""
    opposite: bool = False
    """Whether the error falls where the others of its `shared` name rise."""

    @field_validator("by", mode="before")
    @classmethod
    def _one_key_is_a_list(cls, by: object) -> object:
        return [key.strip() for key in by.split(",")] if isinstance(by, str) else by

    @model_validator(mode="after")
    def _keys_make_sense(self) -> Self:
        if self.scale and not self.by:
            raise ValueError("`scale` needs `by`, such as `by: [nationality]`.")
        if self.cohorts and "cohort" not in self.by:
            raise ValueError("`cohorts` needs `cohort` in `by`.")
        if self.opposite and not self.shared:
            raise ValueError("`opposite` needs a name under `shared`.")
        if len(set(self.by)) < len(self.by):
            raise ValueError("`by` names a key twice.")
        return self


class Uncertainty(Block):
    """Errors that each replicate draws anew. They multiply, and leave the mean as it was."""

    errors: tuple[RateError, ...] = ()
    """Lognormal factors on the rate, each with mean 1."""
    period_days: Annotated[float, Field(ge=1)] = 7.0
    """How long one swing, and one step of drift, lasts. Unit: days."""
    place_period_days: Annotated[float, Field(ge=1)] = 91
    """How long one swing or step lasts for the shares of places, which cost more to draw. Unit:
    days.
    """
    clustering: Annotated[float, Field(ge=1)] = 1.0
    """The variance of a count over that of a Poisson count, as when families move together."""
    counted_days: Positive | None = None
    """Makes rates and shares as uncertain as if they had been counted over so long a time. Unit:
    days.
    """

    @property
    def life_course_key(self) -> str | None:
        """The first of its keys that daily steps cannot follow, if any."""
        for index, error in enumerate(self.errors):
            for key in ("cohorts", "shared", "half_life"):
                if getattr(error, key):
                    return f"errors.{index}.{key}"
            if isinstance(error.scale, TableSource):
                return f"errors.{index}.scale"
        return None

    @model_validator(mode="before")
    @classmethod
    def _spreads_are_in_errors(cls, block: object) -> object:
        if isinstance(block, dict) and block.keys() & RateError.model_fields.keys():
            raise ValueError("Spreads go in a list, as in `errors: [{level: 0.1, drift: 0.2}]`.")
        return block
