"""The lists from which a shock is put together. Only what they offer gets into a scenario."""

import datetime as dt
from collections.abc import Mapping
from typing import Any

import pandas as pd

from migrasim.apps.forms import chosen_places, place_choices, shockable
from migrasim.exceptions import InputError
from migrasim.scenario.loading import Scenario
from migrasim.viz.numbers import day

FIELDS = {"multiply": "How much", "add": "People in all", "start": "From", "end": "Until"}
_FACTORS = {
    "0": "None at all",
    "0.5": "Half as many",
    "0.75": "A quarter fewer",
    "0.9": "A tenth fewer",
    "1.1": "A tenth more",
    "1.25": "A quarter more",
    "1.5": "Half as many again",
    "2": "Twice as many",
    "3": "Three times as many",
    "5": "Five times as many",
    "add": "A number of people more …",
}


def shock_lists(scenario: Scenario) -> dict[str, dict[str, str]]:
    """Return each field's values with their texts. An empty value selects everybody."""
    labels = scenario.resolved.labels
    starts = _period_starts(scenario)
    ends = [*(each - dt.timedelta(1) for each in starts[1:]), scenario.end]
    lists = {
        "flow": shockable(scenario),
        "size": _FACTORS,
        "start": {str(each): day(each) for each in starts},
        "end": {str(each): day(each) for each in ends},
    }
    if len(labels.places) > 1:
        lists["place"] = {"": "Everywhere"} | place_choices(scenario)
    if len(nationalities := labels.dimensions["nationality"]) > 1:
        lists["nationality"] = {"": "All"} | {each: each for each in nationalities}
    if len(cohorts := labels.dimensions["cohort"]) > 1:
        lists["youngest"] = lists["oldest"] = {each: each for each in cohorts}
    return lists


def shock_of(form: Mapping[str, Any], scenario: Scenario) -> dict[str, Any]:
    """Turn the filled form into the keys that a shock has in a scenario."""
    lists = shock_lists(scenario)
    chosen = {name: str(form.get(name, "")) for name in lists}
    if any(chosen[name] not in lists[name] for name in lists):
        raise InputError("Choose each part of the shock from its list.")
    if chosen["end"] < chosen["start"]:
        raise InputError("“Until” is before “From”. Choose a later day.")
    shock: dict[str, Any] = {name: chosen[name] for name in ("flow", "start", "end")}
    if chosen["size"] == "add":
        shock["add"] = str(form.get("people", "")).strip()
    else:
        shock["multiply"] = chosen["size"]
    if chosen.get("nationality"):
        shock["nationality"] = [chosen["nationality"]]
    if "oldest" in chosen:
        cohorts = list(lists["oldest"])
        ages = cohorts[cohorts.index(chosen["youngest"]) : cohorts.index(chosen["oldest"]) + 1]
        if not ages:
            raise InputError("“Oldest” is younger than “Youngest”. Swap them.")
        shock |= {"cohort": ages} if ages != cohorts else {}
    return shock | chosen_places(chosen.get("place", ""))


def _period_starts(scenario: Scenario) -> list[dt.date]:
    """Return the first day of each year of the forecast, or of each month if it is short."""
    months, first = 12 if scenario.days > 800 else 1, pd.Timestamp(scenario.start)
    starts = (first + pd.DateOffset(months=months * n) for n in range(scenario.days // 28 + 1))
    return [each.date() for each in starts if each.date() <= scenario.end]
