"""The keys of a scenario file."""

from typing import Annotated, Any, Literal, get_args

from pydantic import BeforeValidator, Field, model_validator

from migrasim.exceptions import Fault, InputError
from migrasim.limits import MOST_DAYS, MOST_REPLICATES, MOST_SHOCKS
from migrasim.model.processes import DAILY_FLOWS, FLOWS
from migrasim.scenario.blocks.processes import (
    Arrivals,
    Births,
    Capacity,
    Deaths,
    Exits,
    Moves,
    Naturalisations,
    ProcessBlock,
)
from migrasim.scenario.blocks.shocks import ShockBlock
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
    years: Literal["calendar", "from_start"] = "calendar"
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
    births: Births | None = None
    deaths: Deaths | None = None
    naturalisations: Naturalisations | None = None
    capacity: Capacity | None = None
    shocks: Annotated[
        list[ShockBlock], BeforeValidator(listed_if_single), Field(max_length=MOST_SHOCKS)
    ] = Field(default_factory=list)

    # What a fit leaves for reports. They change no number.
    history: TableSource | None = None
    assumptions: Annotated[list[str], BeforeValidator(listed_if_single)] = Field(
        default_factory=list
    )
    track_record: TableSource | None = None

    @model_validator(mode="before")
    @classmethod
    def _lives_age(cls, data: Any) -> Any:
        has_lives = isinstance(data, dict) and (data.get("births") or data.get("deaths"))
        return {"ageing": True} | data if has_lives else data

    @property
    def processes(self) -> dict[str, ProcessBlock]:
        return {name: block for name in FLOWS if (block := getattr(self, name)) is not None}

    @property
    def life_course_key(self) -> str | None:
        """The key that makes this a life-course scenario, if any. Keys of errors come last."""
        keys = [
            f"{name}.{key}"
            for name, block in self.processes.items()
            if (key := block.life_course_key)
        ]
        keys += [
            f"shocks.{at}.flow"
            for at, each in enumerate(self.shocks)
            if each.flow not in DAILY_FLOWS
        ]
        keys += ["capacity"] * (self.capacity is not None)
        return min(keys, key=lambda key: ".uncertainty" in key, default=None)

    @property
    def is_life_course(self) -> bool:
        """Whether it runs in continuous time with exact ages, and not in daily steps."""
        return self.life_course_key is not None


def idle_block(flow: str) -> ProcessBlock:
    """For a process that only a shock brings about."""
    block = get_args(Settings.model_fields[flow].annotation)[0]
    if lacking := [key for key, field in block.model_fields.items() if field.is_required()]:
        mend = f"Add `{flow}: {{rate: 0, {lacking[0]}: ...}}`."
        raise InputError(Fault(f"A shock to {flow} needs their `{lacking[0]}`.", mend=mend))
    return block.model_construct(rate=0.0)
