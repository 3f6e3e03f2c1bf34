"""The keys of each process, and of capacities."""

from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from migrasim.scenario.blocks.uncertainty import Uncertainty
from migrasim.scenario.text.kinds import (
    FORM,
    Amount,
    Block,
    Destination,
    Label,
    NonNegative,
    Placement,
    Positive,
    Share,
    SomeLabels,
    adds_up_to_one,
    names_a_file,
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
    """The rate of events. A process takes only one key that gives its size. Unit: events per person
    and year.
    """
    probability: Amount | None = None
    """The chance q of the event, if nothing else happened first. It stands for the rate −ln(1 − q).
    Unit: probability within a year.
    """
    per_year: Amount | None = None
    """A count of events, shared like the stock over the keys that its table lacks. Unit: people per
    year.
    """
    factors: TableSource | None = None
    """A table of `factor` on a `rate`, with the same keys as a rate's table. It is 1 where silent.

    It keeps tables small where places share one schedule of ages and differ only in its level.
    """
    age_at: Literal["event", "year_end"] = "event"
    """Whether a table's cohort is the age at the event, or the age reached in that year."""
    weekday: dict[Weekday, NonNegative] = Field(default_factory=dict)
    """Factors on the rate by day of the week, as in `{sat: 0.2, sun: 0}`."""
    season: TableSource | None = None
    """Factors on the rate: a table of `start`, `end`, `factor` and any group columns."""
    uncertainty: Uncertainty | None = None
    """Random errors of the rate, which each replicate draws anew."""

    @model_validator(mode="after")
    def _has_a_rate(self) -> Self:
        one_of(self, *self.daily_keys, *YEARLY_KEYS)
        return self

    @model_validator(mode="after")
    def _factors_have_a_rate(self) -> Self:
        if self.factors is not None and self.rate is None:
            raise ValueError("`factors` multiply a `rate`. Give one, or remove them.")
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
    """A daily count. One number is the total, shared out by stock. Unit: people per day."""
    placement: Placement | None = None
    """Where arrivals settle, or where exits leave from: a model, or a table of `weight` by `place`
    or a place attribute. The default is `diaspora`.
    """


class Arrivals(FlowBlock):
    applies_to_all = False
    daily_keys = ("per_day", "pull_rate")

    pull_rate: Amount | None = None
    """Arrivals in proportion to the group's stock. Unit: arrivals per resident and day."""


class Exits(FlowBlock):
    daily_keys = ("per_day", "push_rate", "half_life_years")

    push_rate: Amount | None = None
    """Exits in proportion to the group's stock. Unit: exits per resident and day."""
    half_life_years: Amount | None = None
    """The time until half of today's residents have left. Unit: years."""


class MobilityClass(Block):
    share: Share
    """The share of people in this class. The shares add up to 1."""
    rate: NonNegative
    """How often a person of this class moves. Unit: moves per `per_years` years."""


class Mobile(Block):
    profile: Annotated[list[MobilityClass], Field(min_length=1, max_length=100)] | None = None
    """Mobility classes, of which each person keeps one for life. Beside a rate, they say only who
    moves more and who less.
    """
    return_rate: Share | None = None
    """The chance that a move after a person's first goes back to an earlier home. Without it,
    nobody returns on purpose.
    """

    @model_validator(mode="after")
    def _profile_is_whole(self) -> Self:
        if self.profile:
            adds_up_to_one([each.share for each in self.profile], "the profile")
        return self


class MobileGroup(Mobile):
    where: dict[str, SomeLabels]
    """The labels of the people whom this entry is for, as in `{cohort: [70+]}`."""


class Moves(Mobile, ProcessBlock):
    likely_rates = (12.0, 50.0)
    applies_to_all = False

    per_years: Positive = 1.0
    """The period that the rates of `profile` are given for. Unit: years."""
    destination: Destination | None = None
    """Where movers go: a model, or a table of weights by place or by pair of places. The default is
    `uniform`.
    """
    groups: list[MobileGroup] = Field(default_factory=list)
    """Other profiles or return rates for some of the people. A later entry wins."""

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


def _label_or_mapping(value: Any) -> str:
    return FORM + ("mapping" if isinstance(value, dict) else "label")


_OneLabel = Annotated[Label, Tag(FORM + "label")]
_Shares = Annotated[dict[Label, Share], Tag(FORM + "mapping")]
_LabelOrShares = Annotated[_OneLabel | _Shares, Discriminator(_label_or_mapping)]
ChildLabels = Annotated[
    _OneLabel | Annotated[dict[Label, _LabelOrShares], Tag(FORM + "mapping")],
    Discriminator(_label_or_mapping),
]


class Births(ProcessBlock):
    likely_rates = (1.0, 2.0)
    applies_to_all = False

    boys: Share = 0.512
    """The share of boys among newborns."""
    nationality: dict[Label, dict[Label, Share]] = Field(default_factory=dict)
    """The shares of children who take another nationality, by the mother's, as in `{foreign:
    {Swiss: 0.25}}`. The rest take hers.
    """
    labels: dict[str, ChildLabels] = Field(default_factory=dict)
    """What newborns get of each attribute, as in `{status: citizen}`. It may go by the mother's
    label, as in `{status: {recognised: citizen}}`, and be shares, as in `{status: {recognised:
    {citizen: 0.3}}}`. The rest take hers.
    """


class Deaths(ProcessBlock):
    likely_rates = (2.0, 20.0)


def _form(value: Any) -> str:
    return FORM + ("table" if names_a_file(value) else "column")


class Capacity(Block):
    limit: Annotated[
        Annotated[Label, Tag(FORM + "column")] | Annotated[TableSource, Tag(FORM + "table")],
        Discriminator(_form),
    ]
    """A column of the places table, or a table of `place`, `limit` and perhaps `year`. An empty
    cell is no limit. With a column such as `status`, each label has its own limit. Unit: residents.
    """
    where: dict[str, SomeLabels] = Field(default_factory=dict)
    """The nationalities or attributes of those whom the limit counts and binds, as in `{status:
    [applicant, appellant]}`. By default it is everybody.
    """
    overflow: Literal["elsewhere", "turn_away"] = "elsewhere"
    """Whether those who find their place full take another with room, or do not come or move."""
