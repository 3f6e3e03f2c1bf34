"""What a forecast assumed, which breaks it found and how the method did, in plain words."""

import textwrap
from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pandas as pd

from migrasim.arrays import ratio
from migrasim.exceptions import listed
from migrasim.forecast.core.scores import NORMAL_95
from migrasim.forecast.population.assumptions.quantities import NET_MIGRATION, why_not_measurable
from migrasim.forecast.population.assumptions.reading import MAIN
from migrasim.forecast.population.evaluation.scoring import OWN_METHOD
from migrasim.forecast.population.history.breaks import BreakAdjustedSeries
from migrasim.forecast.population.history.counts import PopulationHistory
from migrasim.forecast.population.method.fertility import majority
from migrasim.forecast.population.scenario.inputs import ScenarioInputs

_BASELINES = {
    "projection": "Your projection",
    "no change": "No change",
    "linear": "The linear trend",
    "hamilton-perry": "Hamilton-Perry",
}
_SHOWN = {
    "fertility": ("Fertility", "{:.2f}"),
    "life_expectancy_female": ("Women live", "{:.1f}"),
    "life_expectancy_male": ("Men live", "{:.1f}"),
    "life_expectancy": ("People live", "{:.1f}"),
    NET_MIGRATION: ("Net migration", "{:+z,.0f}"),
}
_MOST_NAMED = 8
_LARGE_ADJUSTMENT = 0.002


def list_assumptions(inputs: ScenarioInputs, totals: str | None, housing: list[str]) -> list[str]:
    """Return sentences for the user on what a forecast assumes of births, deaths and migration.

    `totals` is the name of any file of control totals. The sentences hold no fitted figures, which
    would go stale as soon as somebody edits a rate.
    """
    history = inputs.projection.history
    sentences = [*_births_and_deaths(inputs), *_migration(inputs), *housing]
    if totals is not None:
        sentences.append(
            f"Migration is then changed so that the central run meets {totals}, before any shock "
            "or edit."
        )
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
    history = inputs.projection.history
    if history.ages == 1:
        yield "With no ages, growth carries on from the history, recent years counting most."
        for name in (each for each in ("births", "deaths") if each in history.flows):
            yield f"{name.capitalize()} stay at their recent rate for each resident."
        if hidden := [name for name in ("births", "deaths") if name not in history.flows]:
            yield (
                f"With no ages and no {' or '.join(hidden)} given, they are not modelled apart: "
                "arrivals, exits and `net` include them."
            )
        return
    figure = "The rate of children" if why_not_measurable("fertility", history) else "Fertility"
    fitted = "carries on its recent change for a few years, and then moves a little back"
    source = _source(history, "births", "the infants")
    yield f"{figure} {_course(inputs, 'fertility', fitted)}. {source}"
    if (inputs.projection.children.diagonal() < 1).any():
        largest = history.labels["nationality"][majority(history) or 0]
        is_seen = "births" in history.flows and history.flows["births"].counts.shape[2] > 1
        how = "as the births and infants show" if is_seen else "which is an assumption"
        yield f"Some children of mothers of other nationalities are born {largest}, {how}."
    elif history.people.shape[2] > 1:
        yield "A nationality's newborns follow the number of its own women, whoever their mothers."
    fitted = "rises as death rates fall at a steady pace"
    losses = "what the old cohorts lose" * (not history.is_single_count)
    yield f"Life expectancy {_course(inputs, 'life', fitted)}. {_source(history, 'deaths', losses)}"


def _course(inputs: ScenarioInputs, column: str, fitted: str) -> str:
    """Return a phrase on how an indicator develops: "follows a stated path", or else `fitted`.

    `column` is the start of the indicator's name, such as "life". Where the user stated it for some
    places or nationalities only, the phrase names them.
    """
    scopes = {each.labels for each in inputs.paths if each.column.startswith(column)}
    if not scopes or ("", "") in scopes:
        return "follows a stated path" if scopes else fitted
    named = listed(sorted(" in ".join(filter(None, each[::-1])) for each in scopes), 4)
    return f"follows a stated path for {named}, and otherwise {fitted}"


def _source(history: PopulationHistory, flow: str, otherwise: str) -> str:
    """Return a sentence on what the starting rates of `flow`, "births" or "deaths", were fitted to.

    `otherwise` names the evidence used if `history` has no such events, such as "the infants".
    """
    schedule = "your age schedule" if flow in history.schedules else "a model age schedule"
    if flow in history.flows and len(history.flows[flow].edges) > 1:
        return f"The starting rates come from the recent {flow}."
    seen = f"the recent {flow}" if flow in history.flows else otherwise
    return f"The starting rates are {schedule}{f', scaled to {seen}' * bool(seen)}."


def _migration(inputs: ScenarioInputs) -> Iterator[str]:
    """Yield sentences on the migration, moves and naturalisations that the forecast assumes."""
    history, flows = inputs.projection.history, inputs.gross_flows
    if not any(year.rates.exits.any() for year in inputs.central.years):
        yield "Nobody arrives, leaves or moves."
        return
    fitted = "goes from its recent level back to its long-run one"
    fitted = "is zero, since one count cannot show it" if history.is_single_count else fitted
    if not why_not_measurable(NET_MIGRATION, history):
        yield f"Net migration {_course(inputs, NET_MIGRATION, fitted)}."
    if flows.is_assumed:
        yield (
            "Only the net is a finding. No arrivals or exits were given, so exits are assumed, and "
            "arrivals make up the rest."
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
    """Return a notice if the office's statistical adjustments were large in most recent years.

    They may be moves that nobody reported. `adjusted` holds them, and `history` the population.
    """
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
    """Yield a name and a mask for each part of the population whose counts have a break.

    `broken` and `peopled` (not empty) are flags by place and nationality, like the masks. Names are
    the widest that fit: the whole population, a nationality, a place, or nationalities in a place.
    """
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


def _variants_table(variants: dict[str, ScenarioInputs], assumptions: pd.DataFrame) -> list[str]:
    """Return the lines of a text table of fertility, life expectancy, net migration and residents.

    It has the main variant's first year and each variant's last, from the yearly table
    `assumptions`. There are no lines if it would show only one variant's residents.
    """
    history = variants[MAIN].projection.history
    scopes = [key for key in ("place", "nationality") if key in assumptions]
    region = assumptions[(assumptions[scopes] == "").all(axis=1)]
    rows = pd.concat([region.head(1), region.groupby("variant", sort=False).tail(1)])
    rows = rows.drop_duplicates(["variant", "year"])
    table = pd.DataFrame({"Variant": rows["variant"], "Year": rows["year"]})
    for column, (title, form) in _SHOWN.items():
        if column in rows and rows[column].notna().all():
            table[title] = rows[column].map(form.format)
    table["Residents at its end"] = [
        f"{variants[name].central.years[year - history.last_date.year].people.sum():,.0f}"
        for name, year in zip(rows["variant"], rows["year"], strict=True)
    ]
    if len(variants) == 1 and table.shape[1] == 3:
        return []
    return [table.iloc[:, int(len(variants) == 1) :].to_string(index=False), ""]


def fit_summary(
    variants: dict[str, ScenarioInputs],
    assumptions: pd.DataFrame,
    sentences: list[str],
    record: pd.DataFrame | None,
    origins: int,
) -> str:
    """Return the text that sums up a population forecast: its total, assumptions and past errors.

    `assumptions` is the yearly table of indicators of the `variants`, and `sentences` says in words
    what was assumed. `record` holds any backtest scores, from `origins` past dates.
    """
    inputs = variants[MAIN]
    history, years = inputs.projection.history, len(inputs.central.years)
    now, then = inputs.central.stock.sum(), inputs.central.years[-1].people.sum()
    reach = NORMAL_95 * np.sqrt(inputs.errors.variance((0, 1, 2), years).item())
    lines = [
        f"From {now:,.0f} residents on {history.last_date:%Y-%m-%d} to {then:,.0f} "
        f"({then / now - 1:+.1%}) on {history.date(history.years + years):%Y-%m-%d},",
        f"give or take about {float(f'{reach:.2g}'):,.0f}. A run gives the 90% interval itself.",
        "",
        *_variants_table(variants, assumptions),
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
    """Return a text table of each method's errors, and sentences on which method did best.

    `scores` has a row for each method and level of detail, pooled over `origins` past dates.
    """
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
    """Return a breakdown's name, such as "place x cohort", as a phrase: "by place and cohort"."""
    return "for the total" if cells == "total" else f"by {cells.replace(' x ', ' and ')}"
