"""Add a shock to a scenario whose run is under way."""

import datetime as dt
import re
from collections.abc import Mapping
from dataclasses import replace
from itertools import count
from typing import Any

from migrasim.exceptions import Fault, InputError
from migrasim.scenario.loading import Scenario


def written_shocks(data: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Return the shocks of a scenario's document as a list, even if it gives just one."""
    shocks = data.get("shocks") or []
    return [shocks] if isinstance(shocks, dict) else list(shocks)


def with_shock(scenario: Scenario, shock: Mapping[str, Any], earliest: dt.date) -> Scenario:
    """Return the scenario with one more shock, which starts on `earliest` or later."""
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


def unlocated(fault: Fault, scenario: Scenario) -> Fault:
    """Remove the file and line from a fault in a shock that was never written to a file."""
    if fault.file != scenario.inputs.document.name:
        return fault
    problem = re.sub(r"shocks\.\d+\.|^In 'shocks\.\d+': ", "", fault.problem)
    return replace(fault, problem=problem, file="", where="")
