"""What a scenario assumes, in words, and how it differs from its baseline."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from migrasim.exceptions import Faults, listed
from migrasim.model.calendar import DAYS_PER_YEAR
from migrasim.model.shocks import Shock
from migrasim.results.opening import Results
from migrasim.scenario import schema
from migrasim.scenario.editing.validation import validated
from migrasim.scenario.loading import Scenario
from migrasim.scenario.packing import Packed
from migrasim.scenario.text.kinds import PlacementModel
from migrasim.viz.numbers import day, isolated, number, percent, significant, some
from migrasim.viz.reporting.counts.scope import Scope, scenario_of

# Keys that change no count, or that the comparison deals with apart.
_PASSED_OVER = (
    *("name", "description", "synthetic", "record", "boundaries", "new_nationalities"),
    *("shocks", "replicates", "seed", "days", "end"),
    *("history", "assumptions", "track_record"),
)
_MEASURES = {
    "births": "births",
    "deaths": "deaths",
    "arrivals": "arrivals",
    "exits": "exits",
    "moves": "moves_in",
    "naturalisations": "naturalised_in",
}
# An earlier release of `fit` wrote figures into these sentences, which no edit or shock kept true.
_WITH_FITTED_FIGURES = re.compile(
    r"Fertility stays at [\d.]+ children for each woman, |Life expectancy starts at \d+ years, "
    r"|(Births|Deaths) stay at their recent [\d.]+ for 1,000 |Net migration is about \S+ a year: "
    r"|Only that net is a finding\. |The mean meets the totals of "
)
_GIVEN = {
    "rate": "a yearly rate",
    "probability": "a yearly probability",
    "per_year": "a yearly count",
}


def assumptions(scope: Scope) -> list[tuple[str, list[str]]]:
    """Each topic with its paragraphs. They are of the whole run, whatever part is shown."""
    results, scenario = scope.run, scope.scenario
    rows = [("At the start", _start(results, with_count=not scope.threshold))]
    if scenario is None:
        rows.append(("The rest", "This release cannot read the scenario."))
        return [(topic, [text]) for topic, text in rows]
    settings, totals = scenario.inputs.settings, (scope.centrals or scope.runs)[0].counted()
    # The means are the run's own, since seasons, trends and shocks all bear on them.
    per_day = {name: totals.of(name).mean() / results.days for name in totals.measures}
    absent = []
    for name, measure in _MEASURES.items():
        if lines := list(_process(scenario, name, per_day.get(measure, 0))):
            rows.append((name.capitalize(), " ".join(lines)))
        else:
            absent.append(name)
    rows += _further_processes(scenario, per_day)
    if settings.capacity is not None:
        full = {"elsewhere": "go to another place", "turn_away": "are turned away"}
        text = f"Places have limits. Those who find no room {full[settings.capacity.overflow]}."
        rows.append(("Capacity", text))
    ages = "People pass into the next cohort as they age."
    rows.append(("Ageing", ages if settings.ageing else "Nobody changes cohort."))
    rows += [("Not modelled", f"{listed(absent).capitalize()}.")] if absent else []
    rows += [(f"Shock “{name}”", text) for name, text in shocks(results).items()]
    stated = [each for each in scenario.assumptions if not _WITH_FITTED_FIGURES.match(each)]
    return [("Assumptions", stated), *((topic, [text]) for topic, text in rows)]


def _further_processes(scenario: Scenario, per_day: dict[str, float]) -> Iterator[tuple[str, str]]:
    """Yield a topic and its text for each transition, and for returns and relatives."""
    settings = scenario.inputs.settings

    def yearly(measure: str) -> str:
        return f"{significant(per_day.get(measure, 0) * DAYS_PER_YEAR, 4)} a year on average"

    for each in settings.transitions:
        whose = f" of those who are {listed(map(isolated, each.origins))}" if each.origins else ""
        text = f"{yearly(f'{each.name}_in')}. It changes the {each.attribute}{whose}."
        yield each.name.replace("_", " ").capitalize(), text
    if settings.returns is not None:
        share = percent(settings.returns.same_place)
        yield (
            "Returns",
            f"{yearly('returns')}, among the arrivals. {share} go straight to their last place.",
        )
    if settings.joining:
        yield "Relatives", f"{yearly('joined')}, among the arrivals. They live with their sponsors."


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


def _start(results: Results, with_count: bool) -> str:
    labels = results.file.labels
    sizes = [
        some(labels.shape[0], "nationality", "nationalities"),
        some(labels.shape[1], "age cohort"),
    ]
    people = some(int(results.file.first_stock.sum()), "person", "people")
    text = f"The scenario has {', '.join(sizes)} and {some(len(labels.places), 'place')}."
    return f"{people} on {day(results.start)}. " * with_count + text


def _process(scenario: Scenario, name: str, per_day: float) -> Iterator[str]:
    settings = scenario.inputs.settings
    block, is_shocked = getattr(settings, name), any(each.flow == name for each in settings.shocks)
    if block is None:
        yield from ["None, apart from shocks."] * is_shocked
        return
    mean, unit = (per_day * DAYS_PER_YEAR, "year") if settings.is_life_course else (per_day, "day")
    yield f"{significant(mean, 4)} a {unit} on average{', shocks included' * is_shocked}."
    if given := block.yearly_key:
        table = scenario.inputs.tables.get((name, given))
        keys = [] if table is None else [key for key in table.frame if key != given]
        by = f" by {listed(keys).replace('cohort', 'age')}" * bool(keys)
        yield f"They are given as {_GIVEN[given]}{by}."
    if patterns := ["the date"] * bool(block.season) + ["the weekday"] * bool(block.weekday):
        yield f"The rate varies with {' and '.join(patterns)}."
    if block.uncertainty:
        yield "The rate is uncertain, and each run draws its own."
    if name in ("arrivals", "exits"):
        is_live = settings.diaspora == "live"
        if is_live and block.per_day is None and not given:
            yield "They are in proportion to each group's size on the day."
        is_own_risk = name == "exits" and given in ("rate", "probability")
        is_placed = is_own_risk or (given and set(keys) & set(scenario.resolved.labels.place_keys))
        if len(scenario.resolved.labels.places) > 1 and not is_placed:
            yield _placement(name, block.placement, is_live)
    elif name == "moves":
        yield from _moves(block)
    elif name == "births":
        some_differ = ", but for stated shares" * bool(block.nationality)
        yield f"A child has its mother's place and nationality{some_differ}."
    elif name == "naturalisations":
        yield f"They give the nationality {isolated(block.to)}."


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


def _moves(moves: schema.Moves) -> Iterator[str]:
    if moves.profile and not moves.yearly_key:
        mean = sum(each.share * each.rate for each in moves.profile)
        window = "a year" if moves.per_years == 1 else f"in {significant(moves.per_years)} years"
        yield f"A person makes {significant(mean, 2)} moves {window} on average."
    if never := sum(each.share for each in moves.profile or () if not each.rate):
        yield f"{percent(never)} of people belong to a class that never moves."
    if moves.return_rate:
        yield f"After a first move, {percent(moves.return_rate)} of moves go to a former home."
    if moves.destination is not None:
        model = getattr(moves.destination, "model", None)
        by = f"the {model.replace('_', ' ')} model" if model else "a table"
        yield f"New places are chosen by {by}."
    if moves.groups:
        yield "Some groups have rates of their own."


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
    text += " Its arrivals have their own mix of ages." * (
        shock.cohort_mix is not None or shock.mix is not None
    )
    if shock.size and shock.size.low < shock.size.high:
        text += (
            f" Each run draws its size, from {number(shock.size.low)} to {number(shock.size.high)}."
        )
    if stated and stated.like:
        text += f" They have the rates of {isolated(stated.like)}."
    text += " Places take only so many of them." * (shock.ceiling is not None)
    return text + " A rule of its own says where they settle." * (shock.policy is not None)
