"""The answer, in plain sentences."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from markupsafe import Markup

from migrasim.arrays import Ints
from migrasim.results.opening import Results
from migrasim.viz.geography import geography_of
from migrasim.viz.numbers import day, isolated, number, people, percent, some
from migrasim.viz.reporting.figures import Figures

NOUNS = {"arrivals": "arrivals", "exits": "exits", "moves_in": "moves in", "stock": "residents"}
_VERBS = {"arrivals": "arrive", "exits": "leave"}
_STEADY_REPLICATES = 100


@dataclass(frozen=True)
class Estimate:
    """A mean and its 90% interval, written with no more digits than the interval warrants."""

    mean: float
    low: float
    high: float

    @classmethod
    def of(cls, values: Ints) -> "Estimate":
        return cls(float(values.mean()), *map(float, np.quantile(values, [0.05, 0.95])))

    @classmethod
    def of_row(cls, row: pd.Series) -> "Estimate":
        return cls(row["mean"], row.get("q05", row["mean"]), row.get("q95", row["mean"]))

    def __neg__(self) -> "Estimate":
        return Estimate(-self.mean, -self.high, -self.low)

    @property
    def has_spread(self) -> bool:
        return self.high > self.low

    def value(self, signed: bool = False) -> str:
        return (self._rounded if abs(self.mean) >= 1 else people)(self.mean, signed)

    def interval(self, signed: bool = False) -> str:
        if not self.has_spread:
            return ""
        return f"{self._rounded(self.low, signed)} to {self._rounded(self.high, signed)}"

    def phrase(self, noun: str = "", explained: bool = False, signed: bool = False) -> Markup:
        """Such as "about 1,200 people (1,100 to 1,300)"."""
        if noun.endswith("people") and self.value() == "1":
            noun = noun.removesuffix("people") + "person"
        text = Markup("<b>{}</b>").format(f"{self.value(signed)} {noun}".strip())
        if not self.has_spread:
            return text
        opening = "90% interval: " * explained
        return Markup("about {} <span>({}{})</span>").format(text, opening, self.interval(signed))

    def _rounded(self, value: float, signed: bool) -> str:
        coarsest = min((self.high - self.low) / 5, abs(self.mean) / 30)
        return number(round(value, -math.floor(math.log10(max(coarsest, 1)))), signed=signed)


def headline(results: Results, figures: Figures) -> list[Markup]:
    totals = {name: Estimate.of(figures.total(name)) for name in figures.flows}
    clauses: list[Markup] = []
    for name, total in totals.items():
        noun = "moves" if name == "moves_in" else "" if clauses else "people"
        verb = _VERBS.get(name, "are made between places") + "s" * (
            name in _VERBS and total.value() == "1"
        )
        clauses.append(Markup("{} {}").format(total.phrase(noun, explained=not clauses), verb))
    period = f"From {day(results.start)} to {day(results.end)}"
    period = period if results.days > 1 else f"On {day(results.start)}"
    events = joined(clauses) if clauses else "nobody arrives, leaves or moves"
    sentences = [Markup("{}, {}.").format(period, events), _growth(results, figures)]
    # With one flow missing, the population's change is not what a reader would take it for.
    if len(missing := _VERBS.keys() - totals.keys()) == 1:
        sentences.insert(1, Markup("The scenario has no {}.").format(missing.pop()))
    return sentences


def _growth(results: Results, figures: Figures) -> Markup:
    first, last = int(results.file.first_stock.sum()), Estimate.of(figures.total("stock"))
    if not figures.total("net").any():
        return Markup("The population modelled stays at <b>{}</b>.").format(number(first))
    if not first:
        return Markup("The run starts with nobody, and ends with {}.").format(last.phrase("people"))
    if last.low <= first <= last.high:
        text = Markup("The population modelled starts at {} and ends at {}: no clear change.")
        return text.format(number(first), last.phrase())
    verb, noun = ("grows", "rise") if last.mean > first else ("shrinks", "fall")
    return Markup("The population modelled {} from {} to {}, a {} of {}.").format(
        verb, number(first), last.phrase(), noun, percent(abs(last.mean / first - 1))
    )


def effect_sentence(effect: Figures, cause: str) -> Markup:
    """`cause` opens the sentence, as in "With the shock"."""
    if not any(
        values.any() for values in (effect.by_date.values | effect.by_place.values).values()
    ):
        return Markup("{}, nothing changes: both runs give the same counts.").format(cause)
    nouns = {"arrivals": "arrivals", "exits": "exits", "moves_in": "moves"}
    flows = [_more_or_fewer(Estimate.of(effect.total(each)), nouns[each]) for each in effect.flows]
    if effect.total("stock").any():
        flows.append(_more_or_fewer(Estimate.of(effect.total("stock")), "residents at the end"))
    if not flows:
        return Markup("{}, the totals stay the same, but people live in other places.").format(
            cause
        )
    return Markup("{}, there are {}.").format(cause, joined(flows))


def _more_or_fewer(change: Estimate, noun: str) -> Markup:
    if change.has_spread and change.low <= 0 <= change.high:
        text = Markup("not clearly more or fewer {} <span>({})</span>")
        return text.format(noun, change.interval(signed=True))
    return change.phrase(f"more {noun}") if change.mean > 0 else (-change).phrase(f"fewer {noun}")


def highlights(results: Results, figures: Figures) -> list[tuple[str, Markup]]:
    """Who, how old and where, by the leading measure."""
    measure, found = figures.leading, []
    total = figures.total(measure).mean()
    noun = "moves" if measure == "moves_in" else NOUNS[measure]
    if total and figures.splits_by("nationality"):
        tops = figures.by("nationality", measure)["mean"].nlargest(3)
        shares = [
            f"{isolated(label)} ({percent(mean / total)})" for label, mean in tops.items() if mean
        ]
        text = Markup("The main nationalities among {} are {}.").format(noun, joined(shares))
        found.append(("Who", text))
    if total and figures.splits_by("cohort"):
        means = figures.by("cohort", measure)["mean"]
        text = Markup("The cohort “{}” has the most {}: {} of all.")
        found.append(
            ("What age", text.format(isolated(means.idxmax()), noun, percent(means.max() / total)))
        )
    if total and figures.splits_by("place"):
        first, rest = _top_places(results, figures.by("place", measure), signed=False)
        found.append(
            (
                "Where",
                Markup("{} has the most {}: {}.{}").format(
                    first[0], NOUNS[measure], first[1], rest
                ),
            )
        )
    return found


def effect_highlights(results: Results, effect: Figures) -> list[Markup]:
    rows = effect.by("place", "stock")
    if len(rows) < 2:
        return []
    lines = []
    # Among thousands of places, some differ by chance alone.
    for kept, verb in (
        (rows.get("q05", rows["mean"]) > 0, "gain"),
        (rows.get("q95", rows["mean"]) < 0, "loss"),
    ):
        if kept.any():
            first, rest = _top_places(results, rows[kept], signed=True)
            lines.append(
                Markup("The largest {} of residents is in {}: {}.{}").format(verb, *first, rest)
            )
    return lines


def _top_places(
    results: Results, rows: pd.DataFrame, signed: bool
) -> tuple[tuple[str, Markup], Markup]:
    """The first place's name and figure, and a sentence on the next two."""
    names, sizes = geography_of(results).names, rows["mean"].abs().nlargest(3)
    (name, first), *others = [
        (isolated(names.get(place, place)), Estimate.of_row(rows.loc[place]))
        for place in sizes.index
    ]
    rest = [f"{name} ({each.value(signed)})" for name, each in others if each.mean]
    sentence = Markup(" Next come{} {}.").format("s" * (len(rest) == 1), joined(rest))
    return (name, first.phrase(signed=signed)), sentence if rest else Markup()


def coverage(results: Results, figures: Figures) -> list[str]:
    """What the intervals hold, and what they leave out."""
    if results.replicates == 1:
        return [
            "This is a single simulated run, so there are no intervals. Another run would give "
            "other counts, above all in small places."
        ]
    runs = some(results.replicates, "simulated run")
    lines = [f"Each figure is the mean of {runs}, and its interval holds the middle 90% of them."]
    if results.file.manifest.has_uncertainty:
        lines.append(
            "The intervals cover chance and the scenario's stated uncertainty about its rates. "
            "They do not cover events that the scenario leaves out, such as a war or a change in "
            "the law, nor errors in its data."
        )
    else:
        lines.append(
            "The intervals cover chance alone: the rates are taken as known. Real rates drift, so "
            "real outcomes will often fall outside them. Read the figures as what follows from the "
            "assumptions, and not as a forecast."
        )
    if results.replicates < _STEADY_REPLICATES:
        lines.append("With so few runs the intervals are rough, and tend to be too narrow.")
    for what, used in (
        ("Totals and groups", figures.replicates),
        ("Places", figures.by_place.replicates),
    ):
        if used < results.replicates:
            lines.append(f"{what} use the first {used:,} runs.")
    return lines


def joined(parts: Sequence[str]) -> Markup:
    if len(parts) < 2:
        return Markup("").join(parts)
    return Markup("{} and {}").format(Markup(", ").join(parts[:-1]), parts[-1])
