"""The keys of each process, and of capacities."""

from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from migrasim.scenario.blocks.uncertainty import Uncertainty
from migrasim.scenario.text.kinds import (
    FORM,
    Amount,
    Destination,
    Label,
    Placement,
    SomeLabels,
    names_a_file,
)
from migrasim.scenario.text.strict import (
    Block,
    NonNegative,
    Positive,
    Share,
    adds_up_to_one,
    one_of,
)
from migrasim.tables import TableSource

YEARLY_KEYS = ("rate", "probability", "per_year")
Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]


class ProcessBlock(Block):
    daily_keys: ClassVar[tuple[str, ...]] = ()
    """Further ways to give its rate."""
    likely_rates: ClassVar[tuple[float, float]] = (4.0, 30.0)
    """Above these, on average or for anybody, a rate is taken to be per thousand and refused.

    From a quarter of the first there is a notice.
    """
    applies_to_all: ClassVar[bool] = True

    rate: Amount | None = None
    probability: Amount | None = None
    per_year: Amount | None = None
    age_at: Literal["event", "year_end"] = "event"
    weekday: dict[Weekday, NonNegative] = Field(default_factory=dict)
    season: TableSource | None = None
    uncertainty: Uncertainty | None = None

    @model_validator(mode="after")
    def _has_a_rate(self) -> Self:
        one_of(self, *self.daily_keys, *YEARLY_KEYS)
        return self

    @property
    def yearly_key(self) -> str | None:
        return next((key for key in YEARLY_KEYS if getattr(self, key) is not None), None)

    @property
    def life_course_key(self) -> str | None:
        """The first of its keys that daily steps cannot follow, if any."""
        error = self.uncertainty and self.uncertainty.life_course_key
        return self.yearly_key or (f"uncertainty.{error}" if error else None)


class FlowBlock(ProcessBlock):
    per_day: Amount | None = None
    placement: Placement | None = None


class Arrivals(FlowBlock):
    applies_to_all = False
    daily_keys = ("per_day", "pull_rate")

    pull_rate: Amount | None = None


class Exits(FlowBlock):
    daily_keys = ("per_day", "push_rate", "half_life_years")

    push_rate: Amount | None = None
    half_life_years: Amount | None = None


class MobilityClass(Block):
    share: Share
    rate: NonNegative


class Mobile(Block):
    profile: Annotated[list[MobilityClass], Field(min_length=1, max_length=100)] | None = None
    return_rate: Share | None = None

    @model_validator(mode="after")
    def _profile_is_whole(self) -> Self:
        if self.profile:
            adds_up_to_one([each.share for each in self.profile], "the profile")
        return self


class MobileGroup(Mobile):
    where: dict[str, SomeLabels]


class Moves(Mobile, ProcessBlock):
    likely_rates = (12.0, 50.0)
    applies_to_all = False

    per_years: Positive = 1.0
    destination: Destination | None = None
    groups: list[MobileGroup] = Field(default_factory=list)

    @model_validator(mode="after")
    def _has_a_rate(self) -> Self:
        if self.yearly_key is not None:
            one_of(self, *YEARLY_KEYS)
        elif self.stated_totals is None:
            one_of(self, "profile", *YEARLY_KEYS)
        if self.per_year is not None and self.has_profile:
            raise ValueError("A count of moves takes no `profile`. Give the moves as a `rate`.")
        return self

    @property
    def life_course_key(self) -> str | None:
        return self.yearly_key or (
            "destination.totals"
            if self.profile is None
            else "uncertainty"
            if self.uncertainty
            else None
        )

    @property
    def stated_totals(self) -> TableSource | None:
        return getattr(self.destination, "totals", None)

    @property
    def has_profile(self) -> bool:
        return any(block.profile for block in (self, *self.groups))


class Births(ProcessBlock):
    likely_rates = (1.0, 2.0)
    applies_to_all = False

    boys: Share = 0.512
    nationality: dict[Label, dict[Label, Share]] = Field(default_factory=dict)
    """By the mother's: the share of children who get each other one."""


class Deaths(ProcessBlock):
    likely_rates = (2.0, 20.0)


class StratumChange(ProcessBlock):
    """A process that changes a person's nationality or attributes."""

    likely_rates = (2.0, 30.0)
    applies_to_all = False
    changes: ClassVar[str]
    """The dimension whose label it changes."""

    to: Label


class Naturalisations(StratumChange):
    changes = "nationality"


def _form(value: Any) -> str:
    return FORM + ("table" if names_a_file(value) else "column")


class Capacity(Block):
    limit: Annotated[
        Annotated[Label, Tag(FORM + "column")] | Annotated[TableSource, Tag(FORM + "table")],
        Discriminator(_form),
    ]
    overflow: Literal["elsewhere", "turn_away"] = "elsewhere"
