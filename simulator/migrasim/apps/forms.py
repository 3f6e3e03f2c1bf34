"""The lists and the wording that the forms of the start page and the dashboard share."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from migrasim.exceptions import listed
from migrasim.model.processes import FLOWS
from migrasim.scenario.loading import Scenario
from migrasim.viz.geography import geography_of
from migrasim.viz.numbers import day

_FLOW_ORDER = dict.fromkeys(["arrivals", "exits", *FLOWS])
_FIELD_TITLES = {
    "moves": {"place": "Moves from"},
    "births": {
        "cohort": "Mother's age",
        "youngest": "Mother's age, youngest",
        "oldest": "Mother's age, oldest",
        "nationality": "Mother's nationality",
    },
}

Lists = dict[str, dict[str, list[str]]]
"""For each key of groups: what can be ticked, and the labels that it stands for."""


def place_choices(scenario: Scenario, *, by_size: bool = False) -> dict[str, str]:
    """Return the names of regions and then places, keyed as in "state=Tyrol" or "place=70101"."""
    labels, names = scenario.resolved.labels, geography_of(scenario).names
    regions = {
        f"{key}={label}": f"{label} ({key})"
        for key in labels.place_keys
        if key not in ("place", "name")
        for label in labels.of(key)
        if label
    }
    if by_size:  # so that a search for Graz finds it before the villages near Graz
        people = scenario.resolved.model.stock.sum(axis=0, dtype=int)
        names = names[labels.places["place"].iloc[(-people).argsort(kind="stable")]]
    return regions | {f"place={place}": name for place, name in names.items()}


def chosen_places(choice: str) -> dict[str, list[str]]:
    """Turn a key of `place_choices` into the keys of a shock. An empty one is everywhere."""
    key, _, label = choice.partition("=")
    return {key: [label]} if key else {}


def group_choices(scenario: Scenario) -> Lists:
    """Return what can be ticked for each dimension. Single ages also come in five-year bands."""
    dimensions = scenario.resolved.labels.dimensions
    lists = {key: {each: [each] for each in labels} for key, labels in dimensions.items()}
    years = defaultdict(list)
    for label in dimensions["cohort"]:
        if label.isdecimal() and int(label) < 125:
            years[int(label) // 5].append(label)
    bands = {f"{each[0]} to {each[-1]}": each for each in years.values() if len(each) == 5}
    return lists | {"cohort": bands | lists["cohort"]}


def chosen_groups(ticked: Mapping[str, Sequence[str]], lists: Lists) -> dict[str, list[str]]:
    """Turn what is ticked into the keys of a shock."""
    return {
        key: list(dict.fromkeys(label for each in entries for label in lists[key][each]))
        for key, entries in ticked.items()
        if entries
    }


def shockable(scenario: Scenario) -> dict[str, str]:
    """Return the flows that a form can shock, with their titles."""
    resolved = scenario.resolved
    flows = {"arrivals", "exits", *resolved.processes}
    if len(resolved.labels.places) > 1:
        flows.add("moves")
    ordered = (flow for flow in (*_FLOW_ORDER, *resolved.processes) if flow in flows)
    return {flow: flow.replace("_", " ").capitalize() for flow in ordered}


def field_titles(flow: str) -> dict[str, str]:
    """Return the titles of the fields that do not choose the people whom this flow counts.

    A shock to moves chooses those who set out from a place, and one to births chooses mothers.
    """
    return _FIELD_TITLES.get(flow, {})


def in_form_words(message: object, fields: Mapping[str, str]) -> str:
    """Replace the keys and options that a message quotes with the names of a form's fields."""

    def named(found: re.Match[str]) -> str:
        key = found[1] or found[2]
        return f"“{fields[key]}”" if key in fields else found[0]

    return re.sub(r"['`]([\w-]+)['`]|(--[\w-]+)", named, str(message))


def describe(shock: Any, scenario: Scenario) -> str:
    """Describe a shock, as in "war: arrivals × 5, Ukraine, 1 March 2023 to 31 August 2023"."""
    size = "as a series"
    if shock.multiply is not None:
        size = f"× {shock.multiply:g}"
    elif shock.add is not None:
        size = f"+ {shock.add:,.0f}"
    names = geography_of(scenario).names
    cohorts = scenario.resolved.labels.dimensions["cohort"]

    def in_words(key: str, chosen: list[str]) -> str:
        at = sorted(cohorts.index(each) for each in chosen if key == "cohort" and each in cohorts)
        if len(at) == len(chosen) > 2 and at[-1] - at[0] == len(at) - 1:
            return f"ages {cohorts[at[0]]} to {cohorts[at[-1]]}"
        return listed((names.get(each, each) if key == "place" else each for each in chosen), 6)

    def role(key: str) -> str:
        if key in scenario.resolved.labels.place_keys:
            return "from " * (shock.flow == "moves")
        return "mothers: " * (shock.flow == "births")

    whom = [role(key) + in_words(key, chosen) for key, chosen in (shock.model_extra or {}).items()]
    dates = f"{day(shock.start or scenario.start)} to {day(shock.end or scenario.end)}"
    text = ", ".join([f"{shock.flow} {size}", *whom, dates])
    return f"{shock.name}: {text}" if shock.name else text
