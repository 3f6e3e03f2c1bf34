"""The keys of a shock."""

from typing import TYPE_CHECKING, Literal, Self

from pydantic import Field, model_validator

from migrasim.model.processes import FLOWS
from migrasim.scenario.text.kinds import (
    Block,
    Date,
    Label,
    NonNegative,
    People,
    Placement,
    Positive,
    Share,
    SomeLabels,
    adds_up_to_one,
    one_of,
)
from migrasim.tables import TableSource

if TYPE_CHECKING:
    _Flow = str
else:
    _Flow = Literal[FLOWS]


class ShockBlock(Block, extra="allow"):
    """Further keys select by nationality, cohort, place, or an attribute of agents or places."""

    __pydantic_extra__: dict[str, SomeLabels] = Field(init=False)

    name: Label | None = None
    """A name for `--set shocks.NAME.multiply=3`. It also names the shock's random draws, so keep it
    in runs that you compare.
    """
    flow: _Flow = "arrivals"
    """The process that the shock changes."""
    start: Date | None = None
    """The shock's first day; by default the run's."""
    end: Date | None = None
    """The shock's last day; by default the run's."""
    multiply: NonNegative | None = None
    """A factor on the rate, where 0 stops the flow. Give this or `add`."""
    add: People | None = None
    """How many more events there are on average, in all, from `start` to `end`. Unit: people."""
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
        if self.placement is None and (self.placement_start or self.placement_end):
            raise ValueError("A placement window needs a `placement`.")
        if self.cohort_mix is not None:
            adds_up_to_one(list(self.cohort_mix.values()), "the cohort mix")
        for start, end in ((self.start, self.end), (self.placement_start, self.placement_end)):
            if start and end and end < start:
                raise ValueError(f"It ends on {end}, before it starts on {start}. Swap the dates.")
        return self
