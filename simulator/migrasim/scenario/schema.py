"""The keys of a scenario file."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from migrasim.limits import MOST_DAYS, MOST_REPLICATES, MOST_SHOCKS
from migrasim.scenario.processes.flows import Arrivals, Exits
from migrasim.scenario.processes.moves import Moves
from migrasim.scenario.shocks.block import ShockBlock
from migrasim.scenario.text.kinds import (
    Date,
    Label,
    LabelList,
    Margins,
    Whole,
    listed_if_single,
)
from migrasim.scenario.text.strict import Block
from migrasim.tables import TableSource

Every = Literal["day", "week", "month", "year"]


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
        list[ShockBlock], BeforeValidator(listed_if_single), Field(max_length=MOST_SHOCKS)
    ] = Field(default_factory=list)
