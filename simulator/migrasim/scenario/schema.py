"""The keys of a scenario file."""

from typing import Annotated, Any, Literal, get_args

from pydantic import BeforeValidator, Field, model_validator

from migrasim.engines.choosing import EngineChoice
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
    ProcessBlock,
)
from migrasim.scenario.blocks.shocks import ShockBlock
from migrasim.scenario.blocks.statuses import Joining, Naturalisations, Returns, StatusChange
from migrasim.scenario.text.kinds import (
    Block,
    Date,
    Label,
    LabelList,
    Margins,
    Whole,
    listed_if_single,
)
from migrasim.tables import TableSource

Every = Literal["day", "week", "month", "year"]
LISTS = ("shocks", "transitions", "joining")
"""The keys that hold a list of blocks, for which a single block may stand."""
_MOST_ENTRIES = 100


class Clustering(Block):
    seed: Annotated[Whole, Field(ge=0)] = 0
    """The seed of the random preferences, which is apart from the run's."""
    spread: dict[str, Annotated[float, Field(ge=0, le=5)]]
    """The standard deviation of the logarithm of each nationality's preference for a place, by
    `place` or an attribute of places, as in `{state: 0.4, place: 0.5}`.
    """


class Record(Block):
    every: Every = "month"
    """The periods that `date` splits results into. Weeks are counted from the start."""
    trajectories: Annotated[Whole, Field(ge=0)] = 1
    """How many replicates have every event stored. If one would be huge, the default is none."""


class Settings(Block):
    name: Label | None = None
    """The scenario's name, shown in summaries and reports."""
    description: str = ""
    """What the scenario is about, shown in summaries and reports."""
    synthetic: str = ""
    """Says what is made up. Commands, reports, and xlsx and Parquet tables repeat it."""
    start: Date
    """The first day, such as 2025-01-01."""
    days: Annotated[Whole, Field(ge=1, le=MOST_DAYS)] | None = None
    """The length of the run. Give this or `end`. Unit: days."""
    end: Date | None = None
    """The last day of the run. Give this or `days`."""
    seed: Annotated[Whole, Field(ge=0, lt=2**63)] = 1
    """The seed of all random draws. The same scenario and seed give the same numbers."""
    replicates: Annotated[Whole, Field(ge=1, le=MOST_REPLICATES)] = 100
    """How many times the run is repeated with other random draws."""
    engine: EngineChoice = "agents"
    """What is simulated: `agents`, or `counts` of people by place and group, which is far quicker.

    `auto` takes counts where the scenario allows it. `central` makes one pass of counts with no
    chance and no errors.
    """
    years: Literal["calendar", "from_start"] = "calendar"
    """Whether years are those of the calendar, or run between the anniversaries of `start`."""
    record: Record = Field(default_factory=Record)
    """What a run stores."""

    places: TableSource | None = None
    """A table of places. Columns such as `state` are attributes to select and group by."""
    boundaries: TableSource | None = None
    """A GeoJSON file with the outlines of the places, for maps."""
    stock: Margins | None = None
    """The people of the first morning: a table, or a list of margins to fit one to. Unit:
    people.
    """
    stock_ages: TableSource | None = None
    """How the stock's people are spread over the ages inside each cohort, in the life course.

    It is a table of `weight` by a finer `cohort` and any other keys. Without it they are spread
    evenly.
    """
    clustering: Clustering | None = None
    """Makes nationalities cluster in places, where the stock's margins are silent."""
    attributes: LabelList = Field(default_factory=list)
    """Further columns of the stock that agents carry, such as `[sex]`. Others are summed over."""
    new_nationalities: LabelList = Field(default_factory=list)
    """Nationalities that no table names."""
    natives: LabelList | None = None
    """The nationalities that are no migrants, so that a new nationality does not settle like them.
    By default it is one that has over half of the stock, provided that naturalisations lead to it
    or, without those, that there are births or deaths.
    """
    cohorts: dict[Label, str] = Field(default_factory=dict)
    """The ages of cohorts whose labels do not tell them, as in `{children: 0-17}`."""
    diaspora: Literal["fixed", "live"] = "fixed"
    """Whether rates and shares follow the first stock (`fixed`) or the current one (`live`)."""
    ageing: bool = False
    """Whether agents change cohort as they age. With births or deaths, the default is true."""
    life_course: bool = False
    """Whether to run the life course even if no key needs it, to pair with a run that does."""

    arrivals: Arrivals | None = None
    """Immigration: people who come from outside the places."""
    exits: Exits | None = None
    """Emigration: people who leave the places altogether."""
    moves: Moves | None = None
    """Internal migration from one of the places to another."""
    births: Births | None = None
    """Births, by the mother's labels."""
    deaths: Deaths | None = None
    """Deaths of residents."""
    naturalisations: Naturalisations | None = None
    """Changes of nationality."""
    transitions: Annotated[
        list[StatusChange], BeforeValidator(listed_if_single), Field(max_length=_MOST_ENTRIES)
    ] = Field(default_factory=list)
    """Changes of an attribute, such as an asylum decision or finding work."""
    returns: Returns | None = None
    """The return of those who leave during the run. They age and die while they are away."""
    joining: Annotated[
        list[Joining], BeforeValidator(listed_if_single), Field(max_length=_MOST_ENTRIES)
    ] = Field(default_factory=list)
    """Relatives who come to live with a sponsor."""
    capacity: Capacity | None = None
    """Limits on how many people can live in each place."""
    shocks: Annotated[
        list[ShockBlock], BeforeValidator(listed_if_single), Field(max_length=MOST_SHOCKS)
    ] = Field(default_factory=list)
    """Changes to a flow for a time."""

    # What a fit leaves for reports. They change no number.
    history: TableSource | None = None
    """Observed counts for the report. They change no number."""
    assumptions: Annotated[list[str], BeforeValidator(listed_if_single)] = Field(
        default_factory=list
    )
    """Sentences for the report that state what is assumed. They change no number."""
    track_record: TableSource | None = None
    """The scores of past forecasts, for the report. They change no number."""

    # What follows from the residents. These change no number of people either.
    needs: TableSource | None = None
    """Rates of pupils, people in care and the like, for `outcomes needs` and the workbook. Unit:
    per resident.
    """
    households: TableSource | None = None
    """Counts of households by date and place, for `outcomes households` and the workbook."""
    headship: TableSource | None = None
    """Who heads a household, in place of the model schedule. Unit: share of the people."""
    institutions: TableSource | None = None
    """Who lives in an institution, and so in no household. Unit: share of the people."""
    vacancy: Annotated[float, Field(ge=0, lt=1)] | None = None
    """Vacant and second homes. Unit: share of the dwellings."""
    dwellings: TableSource | None = None
    """The past and planned dwellings that a fit followed. To change the plan, fit again."""

    @model_validator(mode="before")
    @classmethod
    def _lives_age(cls, data: Any) -> Any:
        has_lives = isinstance(data, dict) and (data.get("births") or data.get("deaths"))
        return {"ageing": True} | data if has_lives else data

    @property
    def processes(self) -> dict[str, ProcessBlock]:
        """The block of each process, by the name that a shock's `flow` gives it."""
        fixed = {name: getattr(self, name) for name in (*FLOWS, "returns")}
        entries: list[StatusChange | Joining] = [*self.transitions, *self.joining]
        named = {each.name: each for each in entries}
        return {name: block for name, block in (fixed | named).items() if block is not None}

    def key_of(self, process: str) -> tuple[str | int, ...]:
        """Return where a process stands in the scenario, such as `("transitions", 0)`."""
        keys = {
            each.name: (key, at) for key in LISTS[1:] for at, each in enumerate(getattr(self, key))
        }
        return keys.get(process, (process,))

    @property
    def statuses(self) -> list[str]:
        """The attributes that `transitions` change."""
        return [
            key
            for key in self.attributes
            if any(key == each.attribute for each in self.transitions)
        ]

    @property
    def new_group_key(self) -> str | None:
        """The first key of a shock's people that daily steps cannot follow, if any."""
        exits = self.exits
        are_counts = exits and (exits.per_day or (exits.push_rate and self.diaspora == "fixed"))
        for at, shock in enumerate(self.shocks):
            needs = {
                "add": shock.size_range,
                "ceilings": shock.ceilings,
                "like": shock.like and are_counts,
            }
            if key := next((key for key, is_needed in needs.items() if is_needed), None):
                return f"shocks.{at}.{key}"
        return None

    @property
    def life_course_key(self) -> str | None:
        """The key that makes this a life-course scenario, if any. Keys of errors come last."""
        keys = [
            ".".join(map(str, (*self.key_of(name), key)))
            for name, block in self.processes.items()
            if (key := block.life_course_key)
        ]
        keys += [
            f"shocks.{at}.flow"
            for at, each in enumerate(self.shocks)
            if each.flow not in DAILY_FLOWS
        ]
        keys += ["capacity"] * (self.capacity is not None) + ["life_course"] * self.life_course
        keys += filter(None, [self.new_group_key])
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
