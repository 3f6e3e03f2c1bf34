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
from migrasim.viz.numbers import day, isolated, number, percent, significant
from migrasim.viz.reporting.counts.scope import Scope, scenario_of
from migrasim.viz.stored_texts import tr_stored
from migrasim.viz.translation import tr, tr_noop, trn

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
_FLOWS = {
    "births": (tr_noop("Births"), tr_noop("births")),
    "deaths": (tr_noop("Deaths"), tr_noop("deaths")),
    "arrivals": (tr_noop("Arrivals"), tr_noop("arrivals")),
    "exits": (tr_noop("Exits"), tr_noop("exits")),
    "moves": (tr_noop("Moves"), tr_noop("moves")),
    "naturalisations": (tr_noop("Naturalisations"), tr_noop("naturalisations")),
}
"""Each as a heading, and within a sentence."""
_GIVEN = {
    "rate": tr_noop("They are given as a yearly rate{by}."),
    "probability": tr_noop("They are given as a yearly probability{by}."),
    "per_year": tr_noop("They are given as a yearly count{by}."),
}
_OVERFLOW = {
    "elsewhere": tr_noop("Places have limits. Those who find no room go to another place."),
    "turn_away": tr_noop("Places have limits. Those who find no room are turned away."),
}


def assumptions(scope: Scope) -> list[tuple[str, list[str]]]:
    """Each topic with its paragraphs. They are of the whole run, whatever part is shown."""
    results, scenario = scope.run, scope.scenario
    rows = [(tr("At the start"), _start(results, with_count=not scope.threshold))]
    if scenario is None:
        rows.append((tr("The rest"), tr("This release cannot read the scenario.")))
        return [(topic, [text]) for topic, text in rows]
    settings, totals = scenario.inputs.settings, (scope.centrals or scope.runs)[0].counted()
    # The means are the run's own, since seasons, trends and shocks all bear on them.
    per_day = {name: totals.of(name).mean() / results.days for name in totals.measures}
    absent: list[str] = []
    for name, measure in _MEASURES.items():
        if lines := list(_process(scenario, name, per_day.get(measure, 0))):
            rows.append((tr(_FLOWS[name][0]), " ".join(lines)))
        else:
            absent.append(tr(_FLOWS[name][bool(absent)]))
    rows += _further_processes(scenario, per_day)
    if settings.capacity is not None:
        rows.append((tr("Capacity"), tr(_OVERFLOW[settings.capacity.overflow])))
    ages = tr("People pass into the next cohort as they age.")
    rows.append((tr("Ageing"), ages if settings.ageing else tr("Nobody changes cohort.")))
    rows += [(tr("Not modelled"), f"{listed(absent)}.")] if absent else []
    rows += [(tr("Shock “{name}”", name=name), text) for name, text in shocks(results).items()]
    stated = [tr_stored(s) for s in scenario.assumptions if not _WITH_FITTED_FIGURES.match(s)]
    return [(tr("Assumptions"), stated), *((topic, [text]) for topic, text in rows)]


def _further_processes(scenario: Scenario, per_day: dict[str, float]) -> Iterator[tuple[str, str]]:
    """Yield a topic and its text for each transition, and for returns and relatives."""
    settings = scenario.inputs.settings

    def yearly(measure: str) -> str:
        mean = significant(per_day.get(measure, 0) * DAYS_PER_YEAR, 4)
        return tr("{n} a year on average", n=mean)

    for each in settings.transitions:
        origins = listed(map(isolated, each.origins or ()))
        whose = " " + tr("of those who are {labels}", labels=origins) if origins else ""
        text = tr("It changes the {key}{whose}.", key=each.attribute, whose=whose)
        yield each.name.replace("_", " ").capitalize(), f"{yearly(f'{each.name}_in')}. {text}"
    if settings.returns is not None:
        share = percent(settings.returns.same_place)
        text = tr("{share} go straight to their last place.", share=share)
        yield tr("Returns"), tr("{mean}, among the arrivals.", mean=yearly("returns")) + f" {text}"
    if settings.joining:
        text = tr("They live with their sponsors.")
        yield tr("Relatives"), tr("{mean}, among the arrivals.", mean=yearly("joined")) + f" {text}"


def shocks(results: Results) -> dict[str, str]:
    if (scenario := scenario_of(results)) is None:
        return {}
    given = scenario.inputs.settings.shocks
    stated = {shock.name or f"shock {at}": shock for at, shock in enumerate(given, start=1)}
    return {
        tr_stored(each.name): _shock(scenario, each, stated.get(each.name))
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
    labels, people = results.file.labels, int(results.file.first_stock.sum())
    text = tr(
        "The scenario has {nationalities}, {cohorts} and {places}.",
        nationalities=trn("{n} nationality", "{n} nationalities", labels.shape[0]),
        cohorts=trn("{n} age cohort", "{n} age cohorts", labels.shape[1]),
        places=trn("{n} place", "{n} places", len(labels.places)),
    )
    count = trn("{n} person on {date}.", "{n} people on {date}.", people, date=day(results.start))
    return f"{count} " * with_count + text


def _process(scenario: Scenario, name: str, per_day: float) -> Iterator[str]:
    settings = scenario.inputs.settings
    block, is_shocked = getattr(settings, name), any(each.flow == name for each in settings.shocks)
    if block is None:
        yield from [tr("None, apart from shocks.")] * is_shocked
        return
    mean = tr("{n} a day on average", n=significant(per_day, 4))
    if settings.is_life_course:
        mean = tr("{n} a year on average", n=significant(per_day * DAYS_PER_YEAR, 4))
    yield tr("{mean}, shocks included.", mean=mean) if is_shocked else f"{mean}."
    if given := block.yearly_key:
        table = scenario.inputs.tables.get((name, given))
        keys = [] if table is None else [key for key in table.frame if key != given]
        named = listed(tr_stored(key.replace("cohort", "age")) for key in keys)
        yield tr(_GIVEN[given], by=" " + tr("by {keys}", keys=named) if keys else "")
    if block.season and block.weekday:
        yield tr("The rate varies with the date and the weekday.")
    elif block.season:
        yield tr("The rate varies with the date.")
    elif block.weekday:
        yield tr("The rate varies with the weekday.")
    if block.uncertainty:
        yield tr("The rate is uncertain, and each run draws its own.")
    if name in ("arrivals", "exits"):
        is_live = settings.diaspora == "live"
        if is_live and block.per_day is None and not given:
            yield tr("They are in proportion to each group's size on the day.")
        is_own_risk = name == "exits" and given in ("rate", "probability")
        is_placed = is_own_risk or (given and set(keys) & set(scenario.resolved.labels.place_keys))
        if len(scenario.resolved.labels.places) > 1 and not is_placed:
            yield _placement(name, block.placement, is_live)
    elif name == "moves":
        yield from _moves(block)
    elif name == "births" and block.nationality:
        yield tr("A child has its mother's place and nationality, but for stated shares.")
    elif name == "births":
        yield tr("A child has its mother's place and nationality.")
    elif name == "naturalisations":
        yield tr("They give the nationality {name}.", name=isolated(block.to))


def _placement(name: str, placement: Any, is_live: bool) -> str:
    model = "diaspora" if placement is None else getattr(placement, "model", "table")
    if model == "diaspora" and name == "exits":
        return tr("Everybody in a group is as likely to leave, wherever they live.")
    now = tr("where their own group lives on that day")
    how = {
        "diaspora": now if is_live else tr("where their own group lives at the start"),
        "population": tr("by the places' populations"),
        "uniform": tr("evenly over the places"),
    }.get(model, tr("by a table of weights for the places"))
    if name == "arrivals":
        return tr("Newcomers settle {how}.", how=how)
    return tr("They are shared out {how}.", how=how)


def _moves(moves: schema.Moves) -> Iterator[str]:
    if moves.profile and not moves.yearly_key:
        mean = significant(sum(each.share * each.rate for each in moves.profile), 2)
        years = tr("in {n} years", n=significant(moves.per_years))
        window = tr("a year") if moves.per_years == 1 else years
        yield tr("A person makes {n} moves {window} on average.", n=mean, window=window)
    if never := sum(each.share for each in moves.profile or () if not each.rate):
        yield tr("{share} of people belong to a class that never moves.", share=percent(never))
    if moves.return_rate:
        share = percent(moves.return_rate)
        yield tr("After a first move, {share} of moves go to a former home.", share=share)
    if model := getattr(moves.destination, "model", None):
        yield tr("New places are chosen by the {name} model.", name=model.replace("_", " "))
    elif moves.destination is not None:
        yield tr("New places are chosen by a table.")
    if moves.groups:
        yield tr("Some groups have rates of their own.")


def _shock(scenario: Scenario, shock: Shock, stated: schema.ShockBlock | None) -> str:
    sentences = [_size_of(scenario, shock, (stated.model_extra or {}) if stated else {})]
    if shock.cohort_mix is not None or shock.mix is not None:
        sentences.append(tr("Its arrivals have their own mix of ages."))
    if shock.size and shock.size.low < shock.size.high:
        low, high = number(shock.size.low), number(shock.size.high)
        sentences.append(tr("Each run draws its size, from {low} to {high}.", low=low, high=high))
    if stated and stated.like:
        sentences.append(tr("They have the rates of {name}.", name=isolated(stated.like)))
    if shock.ceiling is not None:
        sentences.append(tr("Places take only so many of them."))
    if shock.policy is not None:
        sentences.append(tr("A rule of its own says where they settle."))
    return " ".join(sentences)


def _size_of(scenario: Scenario, shock: Shock, chosen: dict[str, Any]) -> str:
    """Say what a shock does to its flow, and when. `chosen` are the labels that it selects."""
    days = scenario.resolved.calendar.dates[shock.daily != int(shock.multiplies)]
    whom = "; ".join(f"{tr_stored(k)}: {listed(map(isolated, v), 6)}" for k, v in chosen.items())
    flow = tr(_FLOWS[shock.flow][1]) if shock.flow in _FLOWS else shock.flow
    flow += f" ({whom})" * bool(whom)
    if not len(days):
        return tr("It leaves the number of {flow} as it is.", flow=flow)
    when = tr("from {first} to {last}", first=day(days[0]), last=day(days[-1]))
    if not shock.multiplies:
        return tr("It adds {n} {flow} {when}.", n=number(shock.daily.sum()), flow=flow, when=when)
    factor = significant(shock.daily[np.argmax(np.abs(shock.daily - 1))])
    if np.ptp(shock.daily[shock.daily != 1]):
        factor = tr("{factor} at its strongest", factor=factor)
    return tr("It multiplies {flow} by {factor} {when}.", flow=flow, factor=factor, when=when)
