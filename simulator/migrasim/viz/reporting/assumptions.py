"""What a scenario assumes, in words, and how it differs from its baseline."""

from typing import Any

import numpy as np

from migrasim.errors import Faults, InputError, listed
from migrasim.results.opening import Results
from migrasim.scenario import schema
from migrasim.scenario.editing.validation import validated
from migrasim.scenario.loading import Scenario
from migrasim.scenario.packing import Packed
from migrasim.scenario.shocks.building import Shock
from migrasim.scenario.text.kinds import PlacementModel
from migrasim.viz.numbers import day, isolated, number, percent, significant, some

# Keys that change no count, or that the comparison deals with apart.
_PASSED_OVER = (
    *("name", "description", "synthetic", "record", "boundaries", "new_nationalities"),
    *("shocks", "replicates", "seed", "days", "end"),
)


def scenario_of(results: Results) -> Scenario | None:
    """None if this release no longer reads it. The stored counts can still be reported."""
    try:
        return results.scenario
    except InputError:
        return None


def assumptions(results: Results) -> list[tuple[str, str]]:
    """A topic and its sentences."""
    rows = [("At the start", _start(results))]
    if (scenario := scenario_of(results)) is None:
        return [*rows, ("The rest", "This release cannot read the scenario; its text is below.")]
    settings = scenario.inputs.settings
    rows += [(name.capitalize(), _flow(scenario, name)) for name in ("arrivals", "exits")]
    rows.append(("Moves", _moves(settings.moves)))
    ages = (
        "People pass into the next cohort as they age."
        if settings.ageing
        else "Nobody changes cohort."
    )
    rows.append(("Ageing", f"{ages} Births and deaths are not modelled."))
    return rows + [(f"Shock “{name}”", text) for name, text in shocks(results).items()]


def shocks(results: Results) -> dict[str, str]:
    if (scenario := scenario_of(results)) is None:
        return {}
    given = scenario.inputs.settings.shocks
    stated = {shock.name or f"shock {at}": shock for at, shock in enumerate(given, start=1)}
    return {
        each.name: _shock(scenario, each, stated.get(each.name))
        for each in scenario.resolved.shocks
    }


def other_differences(results: Results, baseline: Results) -> list[str]:
    """The keys, apart from shocks, whose values or tables are not the same in both."""
    ours, theirs = (each.file.packed() for each in (results, baseline))

    def is_same(first: Any, second: Any) -> bool:
        if isinstance(first, dict) and isinstance(second, dict):
            return first.keys() == second.keys() and all(
                is_same(first[k], second[k]) for k in first
            )
        if isinstance(first, list) and isinstance(second, list):
            return len(first) == len(second) and all(map(is_same, first, second))
        if isinstance(first, str) and first == second and first in ours.tables:
            return bool(ours.tables[first].equals(theirs.tables.get(first)))
        return bool(first == second)

    first, second = _settings(ours), _settings(theirs)
    keys = [key for key in first | second if key not in _PASSED_OVER]
    return [key for key in keys if not is_same(first.get(key), second.get(key))]


def _settings(packed: Packed) -> dict[str, Any]:
    """With the defaults filled in, so that stating one makes no difference."""
    document = packed.document("the scenario")
    settings, _ = validated(document, Faults())
    if settings is None:
        return dict(document.data)
    values = settings.model_dump(warnings=False)
    for flow in filter(None, (values["arrivals"], values["exits"])):
        flow["placement"] = flow["placement"] or PlacementModel(model="diaspora").model_dump()
    return values


def _start(results: Results) -> str:
    labels = results.file.labels
    sizes = [
        some(labels.shape[0], "nationality", "nationalities"),
        some(labels.shape[1], "age cohort"),
    ]
    people = some(int(results.file.first_stock.sum()), "person", "people")
    return (
        f"{people} on {day(results.start)}. The scenario has {', '.join(sizes)} and "
        f"{some(len(labels.places), 'place')}."
    )


def _flow(scenario: Scenario, name: str) -> str:
    settings = scenario.inputs.settings
    flow = getattr(settings, name)
    if flow is None:
        shocked = any(shock.flow == name for shock in settings.shocks)
        return "None, apart from shocks." if shocked else "None are modelled."
    per_day = significant(scenario.resolved.processes[name].per_day.sum())
    is_live = settings.diaspora == "live"
    if flow.per_day is None and is_live:
        lines = [f"{per_day} a day at first, and then in proportion to each group's size."]
    else:
        lines = [f"{per_day} a day on average{', before shocks' * bool(settings.shocks)}."]
    if patterns := ["the season"] * bool(flow.season) + ["the weekday"] * bool(flow.weekday):
        lines.append(f"The rate varies with {' and '.join(patterns)}.")
    if flow.uncertainty:
        lines.append("The rate is uncertain, and each run draws its own.")
    if len(scenario.resolved.labels.places) > 1:
        lines.append(_placement(name, flow.placement, is_live))
    return " ".join(lines)


def _placement(name: str, placement: Any, is_live: bool) -> str:
    model = "diaspora" if placement is None else getattr(placement, "model", "table")
    if model == "diaspora" and name == "exits":
        return "Everybody in a group is as likely to leave, wherever they live."
    how = {
        "diaspora": f"where their own group lives {'on that day' if is_live else 'at the start'}",
        "population": "by the places' populations",
        "uniform": "evenly over the places",
    }.get(model, "by a table of weights for the places")
    return f"{'Newcomers settle' if name == 'arrivals' else 'They are shared out'} {how}."


def _moves(moves: schema.Moves | None) -> str:
    if moves is None:
        return "No regular moves between places are modelled."
    mean = sum(each.share * each.rate for each in moves.profile)
    never = sum(each.share for each in moves.profile if not each.rate)
    window = "a year" if moves.per_years == 1 else f"in {significant(moves.per_years)} years"
    lines = [f"A person makes {significant(mean, 2)} moves {window} on average."]
    lines += [f"{percent(never)} of people belong to a class that never moves."] * bool(never)
    lines.append(f"After a first move, {percent(moves.return_rate)} of moves go to a former home.")
    if moves.destination is not None:
        model = getattr(moves.destination, "model", None)
        by = f"the {model.replace('_', ' ')} model" if model else "a table"
        lines.append(f"New places are chosen by {by}.")
    lines += ["Some groups have rates of their own."] * bool(moves.groups)
    return " ".join(lines)


def _shock(scenario: Scenario, shock: Shock, stated: schema.ShockBlock | None) -> str:
    is_on = shock.daily != int(shock.multiplies)
    days = scenario.resolved.calendar.dates[is_on]
    chosen = (stated.model_extra or {}) if stated else {}
    whom = "; ".join(f"{key}: {listed(map(isolated, labels), 6)}" for key, labels in chosen.items())
    flow = shock.flow + (f" ({whom})" if whom else "")
    if not len(days):
        text = f"It leaves the number of {flow} as it is."
    else:
        if shock.multiplies:
            peak = shock.daily[np.argmax(np.abs(shock.daily - 1))]
            varies = " at its strongest" * bool(np.ptp(shock.daily[is_on]))
            size = f"multiplies {flow} by {significant(peak)}{varies}"
        else:
            size = f"adds {number(shock.daily.sum())} {flow}"
        text = f"It {size} from {day(days[0])} to {day(days[-1])}."
    text += " Its arrivals have their own mix of ages." * (shock.cohort_mix is not None)
    return text + " A rule of its own says where they settle." * (shock.policy is not None)
