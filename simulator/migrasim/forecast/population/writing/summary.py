"""What a forecast assumed, which breaks it found and how the method did, in plain words."""

import textwrap
from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pandas as pd

from migrasim.arrays import ratio
from migrasim.demography.life_tables import MORTALITY_FALL, by_age_at_event, life_expectancy
from migrasim.exceptions import listed
from migrasim.forecast.core.scores import NORMAL_95
from migrasim.forecast.population.evaluation.scoring import OWN_METHOD
from migrasim.forecast.population.history.breaks import BreakAdjustedSeries
from migrasim.forecast.population.history.counts import PopulationHistory
from migrasim.forecast.population.scenario.inputs import ScenarioInputs

_BASELINES = {
    "no change": "No change",
    "linear": "The linear trend",
    "hamilton-perry": "Hamilton-Perry",
}
_MOST_NAMED = 8
_LARGE_ADJUSTMENT = 0.002


def list_assumptions(inputs: ScenarioInputs, totals: str | None) -> list[str]:
    """Return the forecast's assumptions as sentences. `totals` names any file of control totals."""
    history = inputs.projection.history
    growth = "Growth carries on from the history, with recent years counting most and fading first."
    if totals is not None:
        growth = f"The mean meets the totals of {totals}. Within them, the history's trends go on."
    sentences = [growth, *_births_and_deaths(inputs), *_migration(inputs)]
    if "adjustment" in history.flows:
        sentences.append("Past adjustments are not carried on, and the intervals allow for none.")
    trials = inputs.expected.trials
    learnt = f", corrected by {trials} trial{'s' * (trials > 1)} inside the history"
    return [
        *sentences,
        "The intervals follow a rule from how fast and unsteady growth has been"
        + (learnt if trials else "; the history is too short to test it")
        + ". They do not allow for a war or a change of borders.",
    ]


def _births_and_deaths(inputs: ScenarioInputs) -> Iterator[str]:
    """Yield sentences on the fertility and mortality that the forecast assumes."""
    history, vital = inputs.projection.history, inputs.projection.vital
    last = history.people[-1]
    if history.ages == 1:
        for name, rates in (("births", vital.fertility), ("deaths", vital.mortality)):
            if rates.any():
                crude = 1000 * (rates * last).sum() / last.sum()
                yield f"{name.capitalize()} stay at their recent {crude:.1f} for 1,000 residents."
        if hidden := [name for name in ("births", "deaths") if name not in history.flows]:
            yield (
                f"With no ages and no {' or '.join(hidden)} given, they are not modelled apart: "
                "arrivals, exits and `net` include them."
            )
        return

    def by_age(rates: np.ndarray) -> np.ndarray:
        """Average rates over places and nationalities, weighted by their residents."""
        people = last + 1e-9
        return (rates * people).sum((0, 1)) / people.sum((0, 1))

    children = by_age(vital.fertility)[0].sum() * (2 if last.shape[2] == 1 else 1)
    life = life_expectancy(by_age_at_event(by_age(vital.mortality))).mean()
    births, deaths = (
        _source(history, "births", "the youngest children"),
        _source(history, "deaths", "what the old cohorts lose"),
    )
    if history.labels.get("sex") not in (["female"], ["male"]):
        yield f"Fertility stays at {children:.2f} children for each woman, {births}."
    if last.shape[1] > 1:
        yield "A nationality's newborns follow the number of its own women, whoever their mothers."
    yield (
        f"Life expectancy starts at {life:.0f} years, {deaths}. "
        f"Death rates fall by {MORTALITY_FALL:.1%} a year."
    )


def _source(history: PopulationHistory, flow: str, otherwise: str) -> str:
    """Return a phrase that says whether a rate comes from observed events or a model schedule."""
    if flow not in history.flows:
        return f"by a standard pattern of ages (a model schedule), scaled to {otherwise}"
    spread = ", with a standard pattern of ages" * (len(history.flows[flow].edges) == 1)
    return f"from the recent {flow}{spread}"


def _migration(inputs: ScenarioInputs) -> Iterator[str]:
    """Yield sentences on the migration, moves and naturalisations that the forecast assumes."""
    history, years, flows = inputs.projection.history, inputs.components.years, inputs.gross_flows
    came = np.mean([rates.arrivals.sum() for rates in inputs.rates])
    net = np.mean(
        [(year.rates.arrivals - year.rates.exits * year.person_years).sum() for year in years]
    )
    went = came - net
    yield f"Net migration is about {net:+,.0f} a year: {came:,.0f} in, {went:,.0f} out."
    if flows.is_assumed:
        yield (
            "Only that net is a finding. No arrivals or exits were given, so exits are assumed, at "
            f"{went / years[0].people.sum():.1%} of residents a year. Arrivals make up the rest."
        )
    else:
        yield "Departures follow their recent rates, and are raised where the net needs more."
    if flows.has_moves:
        yield "Moves between places follow the recent ones, adjusted to meet each place's trend."
    elif np.count_nonzero(history.totals[-1].sum(1)) > 1 or "moves_in" in history.flows:
        yield "Arrivals and exits are each place's own, so they include moves to and from others."
    if flows.naturalisations.any():
        citizens = history.labels["nationality"][flows.citizens]
        yield f"Naturalisations keep their recent rates, and lead to {citizens}."
    elif "nationality" in history.labels:
        yield "A change of nationality counts as an exit from the old and an arrival in the new."


def break_notices(history: PopulationHistory, adjusted: BreakAdjustedSeries) -> list[str]:
    """Return notices that name the largest breaks in the history, and places that vanished."""
    counts = np.flatnonzero(history.counted)
    found = []
    for first, last in pairwise(counts):
        broken, change = adjusted.broken[first], history.totals[last] - history.totals[first]
        peopled = history.totals[first] + history.totals[last] > 0
        when = f"before {history.date(last):%Y-%m-%d}"
        for name, cells in _name_breaks(history, broken & peopled, peopled):
            size, base = change[cells].sum(), history.totals[first][cells].sum()
            share = f" ({float(ratio(size, base)):+.0%})" if base else ""
            found.append((abs(size), f"{name} {size:+,.0f}{share} {when}"))
    if not found:
        return []
    named = listed([text for _, text in sorted(found, reverse=True)], _MOST_NAMED)
    notices = [
        f"Jumps are taken for breaks, such as a merger, a correction or a single event: {named}. "
        "Their level is kept, but they set no trend."
    ]
    gone = history.totals.any((0, 2)) & ~history.totals[-1].any(1)
    if gone.any():
        places = listed(np.array(history.labels["place"])[gone], _MOST_NAMED)
        notices.append(f"The last count has nobody in {places}, so they get no forecast.")
    return notices


def adjustment_notices(history: PopulationHistory, adjusted: BreakAdjustedSeries) -> list[str]:
    """Return a notice if large adjustments recur, since they may be moves that nobody reported."""
    yearly = adjusted.adjustments.sum((1, 2))[-5:]
    usual = np.median(yearly)
    if len(yearly) < 3 or abs(usual) < _LARGE_ADJUSTMENT * history.totals[-1].sum():
        return []
    return [
        f"Adjustments were about {usual:+,.0f} in most recent years, and are not carried on. If "
        "they will go on, leave them out of the components: they then count as migration."
    ]


def _name_breaks(
    history: PopulationHistory, broken: np.ndarray, peopled: np.ndarray
) -> Iterator[tuple[str, np.ndarray]]:
    """Yield a name and a mask for each group of broken cells, using the widest names that fit."""
    if broken.any() and (broken == peopled).all():
        yield "the whole population", broken
        return
    whole = ~(peopled & ~broken).any(0) & broken.any(0)
    for index in np.flatnonzero(whole):
        yield history.labels["nationality"][index], broken & (np.arange(len(whole)) == index)
    rest = broken & ~whole
    for index in np.flatnonzero(rest.any(1)):
        name, cells = history.labels["place"][index], broken
        if (broken[index] != peopled[index]).any():
            cells = rest
            name = f"{' and '.join(np.array(history.labels['nationality'])[rest[index]])} in {name}"
        yield name, cells & (np.arange(len(rest)) == index)[:, None]


def fit_summary(
    inputs: ScenarioInputs, sentences: list[str], record: pd.DataFrame | None, origins: int
) -> str:
    """Return the text that gives a forecast's total, its assumptions and its backtest record."""
    history, years = inputs.projection.history, len(inputs.components.years)
    now, then = history.people[-1].sum(), inputs.projection.people[-1].sum()
    reach = NORMAL_95 * np.sqrt(inputs.errors.variance((0, 1, 2), years).item())
    lines = [
        f"From {now:,.0f} residents on {history.last_date:%Y-%m-%d} to {then:,.0f} "
        f"({then / now - 1:+.1%}) on {history.date(history.years + years):%Y-%m-%d},",
        f"give or take about {float(f'{reach:.2g}'):,.0f}. A run gives the 90% interval itself.",
        "",
        "Assumed:",
        *(
            textwrap.fill(each, 96, initial_indent="- ", subsequent_indent="  ")
            for each in sentences
        ),
        "",
    ]
    if record is None:
        return "\n".join([*lines, "The history is too short to try the method on."])
    return "\n".join([*lines, backtest_summary(record, origins)])


def backtest_summary(scores: pd.DataFrame, origins: int) -> str:
    """Return a text table of each method's errors, and sentences on which method did best."""
    horizon = scores["horizon_years"].iloc[0]
    errors = scores.pivot(index="cells", columns="method", values="error")
    errors = errors.loc[scores["cells"].unique(), scores["method"].unique()]
    coverage = scores[scores["method"] == OWN_METHOD].set_index("cells")["coverage"]
    table = errors.map("{:.2%}".format).assign(
        **{"90% held": coverage.map(lambda held: "" if pd.isna(held) else f"{held:.0%}")}
    )
    others = errors.drop(columns=OWN_METHOD)
    behind = errors.index[errors[OWN_METHOD] > others.min(axis=1) + 5e-5]
    words = "The method missed by no more than the best of the others, in every row."
    if len(behind):
        words = f"The method was best in {len(errors) - len(behind)} of {len(errors)} rows."
        best = others.loc[behind].idxmin(axis=1)
        for method in best.unique():
            rows = ", ".join(map(_by, behind[best == method]))
            words += f" {_BASELINES[method]} did better {rows}."
    finest = coverage.dropna().iloc[-1:]
    for held in finest:
        judgement = "too narrow" if held < 0.8 else "wide" if held > 0.97 else "about right"
        words += f" The intervals {_by(finest.index[0])} were {judgement}."
    if origins < 3:
        words += " So few trials may be luck."
    return "\n".join(
        [
            f"Misses as a share of people, {horizon} year{'s' * int(horizon > 1)} ahead, from "
            f"{origins} past count{'s' * (origins > 1)}:",
            table.rename(lambda cells: cells.replace(" x ", " and "))
            .rename(columns="  {}".format)
            .rename_axis(index=None, columns=None)
            .to_string(),
            textwrap.fill(words, 96),
        ]
    )


def _by(cells: str) -> str:
    """Turn the name of a kind of cells into a phrase, such as "by place and cohort"."""
    return "for the total" if cells == "total" else f"by {cells.replace(' x ', ' and ')}"
