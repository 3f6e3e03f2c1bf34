"""The keys of a scenario file."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from migrasim.limits import MOST_DAYS, MOST_REPLICATES, MOST_SHOCKS
from migrasim.scenario.text.kinds import (
    Amount,
    Date,
    Destination,
    Label,
    LabelList,
    Margins,
    People,
    Placement,
    SomeLabels,
    Whole,
    listed_if_single,
)
from migrasim.scenario.text.strict import Block, NonNegative, Positive, Share
from migrasim.scenario.uncertainty.block import Uncertainty
from migrasim.tables import TableSource

Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
Every = Literal["day", "week", "month", "year"]


def _one_of(block: Block, *keys: str) -> None:
    given = [key for key in keys if getattr(block, key) is not None]
    if len(given) != 1:
        found = f"{' and '.join(given)} are given together" if given else "It needs a further key"
        raise ValueError(f"{found}. Give one of: {', '.join(keys)}.")


def _adds_up_to_one(shares: list[float], what: str) -> None:
    if abs(sum(shares) - 1) > 0.011:
        raise ValueError(f"The shares of {what} add up to {sum(shares):.4g}. Make them add to 1.")


class Timed(Block):
    weekday: dict[Weekday, NonNegative] = Field(default_factory=dict)
    season: TableSource | None = None


class Flow(Timed):
    per_day: Amount | None = None
    placement: Placement | None = None
    uncertainty: Uncertainty | None = None


class Arrivals(Flow):
    pull_rate: Amount | None = None

    @model_validator(mode="after")
    def _has_a_rate(self) -> Self:
        _one_of(self, "per_day", "pull_rate")
        return self


class Exits(Flow):
    push_rate: Amount | None = None
    half_life_years: Amount | None = None

    @model_validator(mode="after")
    def _has_a_rate(self) -> Self:
        _one_of(self, "per_day", "push_rate", "half_life_years")
        return self


class MobilityClass(Block):
    share: Share
    rate: NonNegative


class Mobile(Block):
    profile: Annotated[list[MobilityClass], Field(min_length=1, max_length=100)] | None = None
    return_rate: Share | None = None

    @model_validator(mode="after")
    def _profile_is_whole(self) -> Self:
        if self.profile:
            _adds_up_to_one([each.share for each in self.profile], "the profile")
        return self


class MobileGroup(Mobile):
    where: dict[str, SomeLabels]


class Moves(Mobile, Timed):
    profile: Annotated[list[MobilityClass], Field(min_length=1, max_length=100)]
    per_years: Positive = 1.0
    return_rate: Share = 0.0
    destination: Destination | None = None
    groups: list[MobileGroup] = Field(default_factory=list)


class Shock(Block, extra="allow"):
    """Further keys select by nationality, cohort, place, or an attribute of agents or places."""

    __pydantic_extra__: dict[str, SomeLabels] = Field(init=False)

    name: Label | None = None
    flow: Literal["arrivals", "exits", "moves"] = "arrivals"
    start: Date | None = None
    end: Date | None = None
    multiply: NonNegative | None = None
    add: People | None = None
    shape: Literal["step", "ramp", "pulse"] | None = None
    half_life_days: Positive | None = None
    series: TableSource | None = None
    cohort_mix: dict[Label, Share] | None = None
    placement: Placement | None = None
    placement_start: Date | None = None
    placement_end: Date | None = None

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.series is None or (self.multiply, self.add) != (None, None):
            _one_of(self, "multiply", "add")
        if self.series is not None and self.shape is not None:
            raise ValueError("A series is its own shape. Give `series` or `shape`, not both.")
        if (self.shape == "pulse") != (self.half_life_days is not None):
            raise ValueError("`shape: pulse` and `half_life_days` go together. Give both.")
        if self.flow != "arrivals" and (self.cohort_mix or self.placement):
            raise ValueError("Only a shock to arrivals takes `cohort_mix` or `placement`.")
        if self.placement is None and (self.placement_start or self.placement_end):
            raise ValueError("A placement window needs a `placement`.")
        if self.cohort_mix is not None:
            _adds_up_to_one(list(self.cohort_mix.values()), "the cohort mix")
        for start, end in ((self.start, self.end), (self.placement_start, self.placement_end)):
            if start and end and end < start:
                raise ValueError(f"It ends on {end}, before it starts on {start}. Swap the dates.")
        return self


class Clustering(Block):
    seed: Annotated[Whole, Field(ge=0)] = 0
    spread: dict[str, Annotated[float, Field(ge=0, le=5)]]


class Record(Block):
    every: Every = "month"
    trajectories: Annotated[Whole, Field(ge=0)] = 1


class Settings(Block):
    name: Label | None = None
    description: str = ""
    synthetic: str = ""
    start: Date
    days: Annotated[Whole, Field(ge=1, le=MOST_DAYS)] | None = None
    end: Date | None = None
    seed: Annotated[Whole, Field(ge=0, lt=2**63)] = 1
    replicates: Annotated[Whole, Field(ge=1, le=MOST_REPLICATES)] = 100
    record: Record = Field(default_factory=Record)

    places: TableSource | None = None
    boundaries: TableSource | None = None
    stock: Margins | None = None
    clustering: Clustering | None = None
    attributes: LabelList = Field(default_factory=list)
    new_nationalities: LabelList = Field(default_factory=list)
    cohorts: dict[Label, str] = Field(default_factory=dict)
    diaspora: Literal["fixed", "live"] = "fixed"
    ageing: bool = False

    arrivals: Arrivals | None = None
    exits: Exits | None = None
    moves: Moves | None = None
    shocks: Annotated[
        list[Shock], BeforeValidator(listed_if_single), Field(max_length=MOST_SHOCKS)
    ] = Field(default_factory=list)
