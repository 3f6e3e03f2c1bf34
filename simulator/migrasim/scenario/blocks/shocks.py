"""The keys of a shock."""

from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import BeforeValidator, Discriminator, Field, Tag, ValidationInfo, model_validator
from pydantic_core import PydanticKnownError

from migrasim.limits import MOST_AGENTS
from migrasim.model.processes import FLOWS
from migrasim.scenario.text.kinds import (
    FORM,
    Block,
    Date,
    Label,
    NonNegative,
    People,
    Placement,
    Positive,
    Share,
    SomeLabels,
    Whole,
    adds_up_to_one,
    one_of,
)
from migrasim.tables import TableSource

if TYPE_CHECKING:
    _Flow = str
else:
    _Flow = Annotated[Literal[FLOWS], Tag(FORM + "fixed")] | Annotated[str, Tag(FORM + "named")]


def _known_flow(flow: object, info: ValidationInfo) -> object:
    """Refuse a flow that is neither a fixed process nor among the scenario's `further_flows`."""
    flows = [*FLOWS, *(info.context or {}).get("further_flows", ())]
    if flow not in flows:
        raise PydanticKnownError("literal_error", {"expected": ", ".join(map(repr, flows))})
    return flow


class SizeRange(Block):
    low: Annotated[Whole, Field(ge=0, le=MOST_AGENTS)]
    """The fewest that a replicate can have. Unit: people."""
    high: Annotated[Whole, Field(ge=0, le=MOST_AGENTS)]
    """The most. All sizes from `low` to `high` are as likely. Unit: people."""

    @model_validator(mode="after")
    def _is_in_order(self) -> Self:
        if self.high < self.low:
            raise ValueError("`high` is below `low`. Swap them.")
        return self


_Size = Annotated[
    Annotated[People, Tag(FORM + "number")] | Annotated[SizeRange, Tag(FORM + "range")],
    Discriminator(
        lambda value: FORM + ("range" if isinstance(value, dict | SizeRange) else "number")
    ),
]


class ShockBlock(Block, extra="allow"):
    """Further keys select by nationality, cohort, place, or an attribute of agents or places."""

    __pydantic_extra__: dict[str, SomeLabels] = Field(init=False)

    name: Label | None = None
    """A name for `--set shocks.NAME.multiply=3`. It also names the shock's random draws, so keep it
    in runs that you compare.
    """
    flow: Annotated[_Flow, BeforeValidator(_known_flow)] = "arrivals"
    """The process that the shock changes: `arrivals`, `moves`, `exits`, `births`, `deaths`,
    `naturalisations`, `returns`, or the name of an entry of `transitions` or `joining`.
    """
    start: Date | None = None
    """The shock's first day; by default the run's."""
    end: Date | None = None
    """The shock's last day; by default the run's."""
    multiply: NonNegative | None = None
    """A factor on the rate, where 0 stops the flow. Give this or `add`."""
    add: _Size | None = None
    """How many more events there are on average, in all, from `start` to `end`. With `{low: 3000,
    high: 8000}`, each replicate draws a size and has exactly so many. Unit: people.
    """
    exact: bool = False
    """Whether every replicate has exactly the number in `add`, and not that many on average."""
    like: Label | None = None
    """The nationality whose rates, ages and placement the shock's new nationality borrows."""
    mix: TableSource | None = None
    """Who the added arrivals are: a table of `weight` by `cohort`, `sex` or other attributes."""
    ceilings: TableSource | None = None
    """How many of the added arrivals can live in each place at a time: a table of `place`, `limit`
    and perhaps `year`. A place that it leaves out has no limit. Unit: people.
    """
    shape: Literal["step", "ramp", "pulse"] | None = None
    """How the strength changes over the shock's days. The default is `step`."""
    half_life_days: Positive | None = None
    """The time in which a `pulse` falls to half its strength. Unit: days."""
    series: TableSource | None = None
    """A table of dates with a `factor` or a `count`, which gives the shock its shape."""
    cohort_mix: dict[Label, Share] | None = None
    """The shares of ages among the extra arrivals, such as `{2-17: 0.4, 18-34: 0.6}`."""
    placement: Placement | None = None
    """Where the extra arrivals are put. The ordinary arrivals are not touched."""
    placement_start: Date | None = None
    """The first day on which `placement` holds."""
    placement_end: Date | None = None
    """The last day on which `placement` holds."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.series is None or (self.multiply, self.add) != (None, None):
            one_of(self, "multiply", "add")
        if self.series is not None and self.shape is not None:
            raise ValueError("A series is its own shape. Give `series` or `shape`, not both.")
        if (self.shape == "pulse") != (self.half_life_days is not None):
            raise ValueError("`shape: pulse` and `half_life_days` go together. Give both.")
        if self.flow != "arrivals" and (self.cohort_mix or self.placement):
            raise ValueError("Only a shock to arrivals takes `cohort_mix` or `placement`.")
        for key in ("like", "mix", "ceilings"):
            if getattr(self, key) and (self.flow != "arrivals" or self.multiply is not None):
                raise ValueError(f"`{key}` is for arrivals that a shock brings with `add`.")
        if self.mix and self.cohort_mix:
            raise ValueError("`mix` and `cohort_mix` both say who comes. Give one of them.")
        if self.exact and not (
            isinstance(self.add, SizeRange) or (self.add is not None and self.add % 1 == 0)
        ):
            raise ValueError("`exact` needs a whole number in `add`.")
        if self.flow == "returns" and self.multiply is None and self.add is not None:
            raise ValueError("Returns can only be multiplied. To add people, use `arrivals`.")
        if self.placement is None and (self.placement_start or self.placement_end):
            raise ValueError("A placement window needs a `placement`.")
        if self.cohort_mix is not None:
            adds_up_to_one(list(self.cohort_mix.values()), "the cohort mix")
        for start, end in ((self.start, self.end), (self.placement_start, self.placement_end)):
            if start and end and end < start:
                raise ValueError(f"It ends on {end}, before it starts on {start}. Swap the dates.")
        return self

    @property
    def size_range(self) -> tuple[int, int] | None:
        """The least and the most people of a shock whose size is exact in each replicate."""
        if isinstance(self.add, SizeRange):
            return self.add.low, self.add.high
        return (int(self.add), int(self.add)) if self.exact and self.add is not None else None

    @property
    def mean_size(self) -> float | None:
        """The number of people in `add`, on average."""
        return (self.add.low + self.add.high) / 2 if isinstance(self.add, SizeRange) else self.add
