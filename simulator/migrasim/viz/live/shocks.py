"""Adding a shock to a run that is under way."""

import datetime as dt
import re
from collections.abc import Mapping
from dataclasses import replace
from itertools import count
from typing import Any

from migrasim.exceptions import Fault, InputError, listed
from migrasim.model.processes import FLOWS
from migrasim.scenario.loading import Scenario
from migrasim.viz.geography import geography_of
from migrasim.viz.numbers import day

_FLOW_ORDER = dict.fromkeys(["arrivals", "exits", *FLOWS])


def written_shocks(data: Mapping[str, Any]) -> list[dict[str, Any]]:
    """The shocks of a scenario's document, which may give a single one without a list."""
    shocks = data.get("shocks") or []
    return [shocks] if isinstance(shocks, dict) else list(shocks)


def shockable(scenario: Scenario) -> dict[str, str]:
    """The flows that a form offers, with their titles."""
    resolved = scenario.resolved
    flows = {"arrivals", "exits", *resolved.processes}
    if len(resolved.labels.places) > 1:
        flows.add("moves")
    return {flow: flow.capitalize() for flow in _FLOW_ORDER if flow in flows}


def in_form_words(message: object, fields: Mapping[str, str]) -> str:
    """With the names that a form gives to keys, which messages quote, and to options."""

    def named(found: re.Match[str]) -> str:
        key = found[1] or found[2]
        return f"“{fields[key]}”" if key in fields else found[0]

    return re.sub(r"['`]([\w-]+)['`]|(--[\w-]+)", named, str(message))


def with_shock(scenario: Scenario, shock: Mapping[str, Any], earliest: dt.date) -> Scenario:
    """The scenario with one more shock, which starts on `earliest` unless it says otherwise."""
    if earliest > scenario.end:
        raise InputError(Fault(f"The run ended on {scenario.end}, so no shock can change it."))
    taken = {each.name for each in scenario.resolved.shocks}
    name = next(name for n in count(len(taken) + 1) if (name := f"shock {n}") not in taken)
    given = {key: value for key, value in shock.items() if value is not None}
    shocks = written_shocks(scenario.packed.document("").data)
    try:
        changed = scenario.changed({"shocks": [*shocks, {"name": name, "start": earliest} | given]})
    except InputError as error:
        # The scenario ran without it, so it is the shock that passes a limit.
        smaller = f"Make '{'add' if 'add' in given else 'multiply'}' smaller."
        faults = (
            replace(each, mend=smaller) if "the limit of" in each.problem else each
            for each in error.faults
        )
        raise InputError(*(unlocated(fault, scenario) for fault in faults)) from None
    start = changed.inputs.settings.shocks[-1].start
    if start is not None and start < earliest:
        problem = f"The shock starts on {start}, which has been simulated already."
        raise InputError(Fault(problem, mend=f"Let it start on {earliest} or later."))
    return changed


def describe(shock: Any, scenario: Scenario) -> str:
    """Such as "war: arrivals × 5, Ukraine, 1 March 2023 to 31 August 2023"."""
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

    whom = [in_words(key, chosen) for key, chosen in (shock.model_extra or {}).items()]
    dates = f"{day(shock.start or scenario.start)} to {day(shock.end or scenario.end)}"
    text = ", ".join([f"{shock.flow} {size}", *whom, dates])
    return f"{shock.name}: {text}" if shock.name else text


def unlocated(fault: Fault, scenario: Scenario) -> Fault:
    """Of a shock that stands in no file, so that there is no line to point at."""
    if fault.file != scenario.inputs.document.name:
        return fault
    problem = re.sub(r"shocks\.\d+\.|^In 'shocks\.\d+': ", "", fault.problem)
    return replace(fault, problem=problem, file="", where="")
