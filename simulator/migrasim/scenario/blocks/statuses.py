"""The keys of changes of status, of returns from abroad, and of relatives who join."""

import re
from typing import Annotated, Any, Self

from pydantic import AfterValidator, Discriminator, Field, Tag, model_validator

from migrasim.model.processes import BY_NAME, EVENTS, FIXED_MEASURES, JOINING, RETURNS
from migrasim.scenario.blocks.processes import ProcessBlock
from migrasim.scenario.text.kinds import (
    FORM,
    Label,
    Placement,
    Share,
    SomeLabels,
    adds_up_to_one,
    names_a_file,
)
from migrasim.tables import TableSource

_TAKEN = {*BY_NAME, *EVENTS, "returns", RETURNS.event, JOINING.event, "death_abroad", "aged"}
_TAKEN -= {"naturalisation"}


def _process_name(name: str) -> str:
    """Refuse a name that cannot name measures, or that some other process has."""
    if not re.fullmatch(r"[^\W\d][\w-]{0,59}", name):
        raise ValueError(f"'{name}' cannot name measures. Use one word, such as first_decision.")
    if name in _TAKEN or f"{name}_in" in FIXED_MEASURES:
        raise ValueError(f"'{name}' has a meaning of its own. Choose another name.")
    return name


ProcessName = Annotated[Label, AfterValidator(_process_name)]


def _outcome_form(value: Any) -> str:
    if names_a_file(value):
        return FORM + "table"
    return FORM + ("mapping" if isinstance(value, dict) else "label")


Outcomes = Annotated[
    Annotated[Label, Tag(FORM + "label")]
    | Annotated[dict[Label, Share], Tag(FORM + "mapping")]
    | Annotated[TableSource, Tag(FORM + "table")],
    Discriminator(_outcome_form),
]


class StatusChange(ProcessBlock):
    """A change of a person's nationality or of an attribute, such as an asylum decision."""

    likely_rates = (100.0, 366.0)
    applies_to_all = False

    name: ProcessName
    """One word. It names the measures `NAME_in` and `NAME_out`, the event, and a shock's `flow`."""
    attribute: Label
    """What changes: one of the scenario's `attributes`, or `nationality`."""
    origins: SomeLabels | None = Field(None, alias="from")
    """The labels of those to whom it can happen. By default, all whom it would change."""
    to: Outcomes
    """The new label, or competing ones with their shares, as in `{recognised: 0.45, refused:
    0.55}`. A table has `to`, `share` and any keys of a rate's table.
    """

    @model_validator(mode="after")
    def _shares_are_whole(self) -> Self:
        if isinstance(self.to, dict):
            adds_up_to_one(list(self.to.values()), "`to`")
        return self


class Naturalisations(ProcessBlock):
    """The change of nationality, which has a key and measures of its own."""

    likely_rates = (2.0, 30.0)
    applies_to_all = False

    to: Label
    """The nationality that people take."""

    @property
    def attribute(self) -> str:
        """What it changes, as in a `StatusChange`."""
        return "nationality"

    @property
    def origins(self) -> None:
        """It can happen to everybody whom it would change."""
        return None


class Returns(ProcessBlock):
    """The return of those who leave during the run. Its rate is per former resident."""

    likely_rates = (8.0, 50.0)
    applies_to_all = False

    same_place: Share = 0.8
    """The share of returners who go straight back to their last place."""
    placement: Placement | None = None
    """Where the others settle: a model, or a table of `weight` by `place`. The default is
    `diaspora`, by the first stock.
    """

    @model_validator(mode="after")
    def _is_no_count(self) -> Self:
        if self.per_year is not None:
            raise ValueError(
                "Returns take a `rate` or a `probability`. Give a count as `arrivals`."
            )
        return self


class Joining(ProcessBlock):
    """Relatives who come from abroad to live with a sponsor. Its rate is per sponsor."""

    likely_rates = (8.0, 30.0)
    applies_to_all = False

    name: ProcessName = "joining"
    """One word. It names the random draws, and is a shock's `flow`."""
    sponsors: dict[str, SomeLabels] = Field(default_factory=dict)
    """The labels of those who can bring relatives, as in `{status: recognised, cohort: 18+}`. By
    default it is everybody.
    """
    mix: TableSource | None = None
    """Who the relatives are: a table of `weight` by `cohort`, `sex` or other attributes. With a
    `nationality`, each sponsor's has its own mix. What it leaves out is the sponsor's.
    """
    labels: dict[str, Label] = Field(default_factory=dict)
    """The attributes that all relatives get, as in `{status: relative}`."""
