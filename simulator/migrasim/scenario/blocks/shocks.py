"""The keys of a shock."""

from typing import TYPE_CHECKING, Literal, Self

from pydantic import Field, model_validator

from migrasim.model.processes import FLOWS
from migrasim.scenario.text.kinds import Date, Label, People, Placement, SomeLabels
from migrasim.scenario.text.strict import (
    Block,
    NonNegative,
    Positive,
    Share,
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
    flow: _Flow = "arrivals"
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
