"""Adding a shock to a run that is under way."""

import datetime as dt
import re
from collections.abc import Mapping
from dataclasses import replace
from itertools import count
from typing import Any

from migrasim.errors import Fault, InputError
from migrasim.scenario.loading import Scenario


def written_shocks(data: Mapping[str, Any]) -> list[dict[str, Any]]:
    """The shocks of a scenario's document, which may give a single one without a list."""
    shocks = data.get("shocks") or []
    return [shocks] if isinstance(shocks, dict) else list(shocks)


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
        # The shock stands in no file, so there is no line to point at.
        raise InputError(*(_unlocated(fault, scenario) for fault in error.faults)) from None
    start = changed.inputs.settings.shocks[-1].start
    if start is not None and start < earliest:
        problem = f"The shock starts on {start}, which has been simulated already."
        raise InputError(Fault(problem, mend=f"Let it start on {earliest} or later."))
    return changed


def _unlocated(fault: Fault, scenario: Scenario) -> Fault:
    if fault.file != scenario.inputs.document.name:
        return fault
    return replace(fault, problem=re.sub(r"shocks\.\d+\.", "", fault.problem), file="", where="")
