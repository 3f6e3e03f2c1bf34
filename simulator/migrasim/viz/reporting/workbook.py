"""`workbook`: a run as a spreadsheet for people to read."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from migrasim.arrays import Ints
from migrasim.exceptions import Fault, InputError
from migrasim.paths import user_path
from migrasim.results.age_ranges import Cohorts
from migrasim.results.breakdown import Where
from migrasim.tables.writing import check_target, replacing
from migrasim.viz.reporting.about import About, pairing_doubts
from migrasim.viz.reporting.counts.gathering import Gatherer
from migrasim.viz.reporting.counts.layers import START, Layer, Split
from migrasim.viz.reporting.counts.scope import COHORT, Run, Scope
from migrasim.viz.reporting.sheets import write_sheets

_MOST_ROWS, _MOST_VALUES = 20_000, 40_000_000
_PART = "Counts only"
_FLOWS = {
    "births": "Births",
    "deaths": "Deaths",
    "arrivals": "Arrivals",
    "exits": "Exits",
    "moves_in": "Moves in",
    "moves_out": "Moves out",
    "naturalised_in": "Naturalised in",
    "naturalised_out": "Naturalised out",
    "net_ageing": "Ageing in, less out",
    "turned_away": "Turned away",
}


@dataclass(frozen=True, eq=False)
class _Key:
    """A way to split people: the classes of one axis, and the columns that name them."""

    title: str
    axis: str
    codes: Ints | bool
    names: dict[str, list[str]]


def workbook(
    results: Run,
    path: str | Path,
    *,
    baseline: Run | None = None,
    where: Where | None = None,
    cohorts: Cohorts = None,
    suppress: int | None = None,
    title: str | None = None,
) -> None:
    """Write an xlsx file: a sheet on its source and assumptions, then people by place and year.

    The arguments are those of `report`.
    """
    target = user_path(path)
    if target.suffix.lower() != ".xlsx":
        raise InputError(Fault("A workbook's name ends with .xlsx.", str(path)))
    check_target(target)
    scope = Scope(results, baseline, where, cohorts, suppress)
    doubts = pairing_doubts(scope)
    gatherer = Gatherer(scope)
    splits = {keys: _split(gatherer, keys) for keys in _sheet_keys(scope)}
    fitting = {keys: each for keys, each in splits.items() if len(keys) < 2 or _fits(each)}
    changes = Split(scope.classes(place=True), scope.measures, scope.years[-1:])
    found = gatherer.layers([changes, *fitting.values()])
    about = About(gatherer, doubts, title)
    sheets = {}
    for side in reversed(range(len(scope.runs))):
        for keys, split in fitting.items():
            if split in found:
                name = ("Effect by " if side else "By ") + ", ".join(key.title for key in keys)
                name = name if keys else ("In all", "Effect in all")[side]
                sheets[name] = _by_year(gatherer, about, keys, found[split][side], bool(side))
    sheets["Components"] = _components(gatherer, about, found[changes][0])
    if about.part:
        sheets = {name: each.assign(**{_PART: about.part}) for name, each in sheets.items()}
    if about.record:
        titles = {"method": "Method", "cells": "Cells", "years": "Years ahead"}
        titles |= {"error": "Error, %", "coverage": "Inside the 90% intervals, %"}
        sheets["Track record"] = pd.DataFrame(about.record["rows"])[list(titles)].rename(
            columns=titles
        )
    left_out = [", ".join(key.title for key in keys) for keys in splits if keys not in fitting]
    with replacing(target) as draft:
        front = list(_front(scope, about, left_out))
        write_sheets(draft, about.title, front, sheets, "Synthetic input" * bool(about.synthetic))


def _place_key(scope: Scope) -> _Key:
    names = scope.names
    columns = {"Place": names}
    columns |= {"Code": scope.labels["place"]} if names != scope.labels["place"] else {}
    for key, (labels, codes) in scope.regions.items():
        columns.setdefault(key.capitalize(), [labels[code] for code in codes])
    return _Key("place", "place", True, columns)


def _sheet_keys(scope: Scope) -> list[tuple[_Key, ...]]:
    cohorts, ages = scope.labels["cohort"], scope.ages
    bands = [np.flatnonzero(scope.bands == band) for band in range(scope.bands.max() + 1)]
    names = [
        f"{ages[each[0]][0]}-{ages[each[-1]][1]}" if ages and len(each) > 1 else cohorts[each[0]]
        for each in bands
    ]
    place = _place_key(scope)
    age = _Key("age", "cohort", scope.bands, {"Age": names})
    nationality = _Key(
        "nationality", "nationality", True, {"Nationality": scope.labels["nationality"]}
    )
    regions = [
        (_Key(key, "place", codes, {key.capitalize(): labels}),)
        for key, (labels, codes) in scope.regions.items()
    ]
    mixed = [(place, nationality), (place, age), (place, nationality, age)]
    wanted = [*regions, (nationality,), (age,), *mixed]
    if traits := list(scope.labels)[COHORT + 1 :]:
        rows = pd.DataFrame(product(*(scope.labels[key] for key in traits)), columns=traits)
        columns = {key.capitalize(): list(rows[key]) for key in traits}
        others = _Key(", ".join(traits), "attributes", True, columns)
        wanted += [(others,), (age, others)]
    splitting = [keys for keys in wanted if all(len(_rows([key])) > 1 for key in keys)]
    return [(place,), (), *splitting] if scope.shape[0] > 1 else [(), *splitting]


def _split(gatherer: Gatherer, keys: tuple[_Key, ...]) -> Split:
    classes = gatherer.scope.classes(**{key.axis: key.codes for key in keys})
    return Split(classes, ("stock",), gatherer.years, gatherer.scope.replicates)


def _fits(split: Split) -> bool:
    return split.size <= min(
        _MOST_ROWS * len(split.days), _MOST_VALUES // min(split.most_kept, 200)
    )


def _rows(keys: tuple[_Key, ...] | list[_Key]) -> pd.DataFrame:
    frames = [pd.DataFrame(key.names) for key in keys] or [pd.DataFrame({"People": ["All"]})]
    at = np.array(list(product(*(range(len(each)) for each in frames))))
    parts = (
        each.iloc[rows].reset_index(drop=True) for each, rows in zip(frames, at.T, strict=True)
    )
    return pd.concat(parts, axis=1)


def _by_year(
    gatherer: Gatherer, about: About, keys: tuple[_Key, ...], layer: Layer, is_effect: bool
) -> pd.DataFrame:
    start = gatherer.observed.start(layer.split.classes).figures("stock")[0, 0]
    means, lows, highs = _whole(layer.figures("stock"))
    first, later = ("People on", "Effect on ") if is_effect else ("Start:", "")
    columns = {f"{first} {about.label_of(START)}": start}
    for day, mean in zip(layer.split.days, means, strict=True):
        columns[later + about.label_of(day)] = mean
    if not is_effect:
        columns["Change"] = means[-1] - start
        columns["Change, %"] = np.divide(
            columns["Change"], start, where=start != 0, out=start * np.nan
        )
    for day, low, high in zip(layer.split.days, lows, highs, strict=True):
        if layer.runs > 1:
            columns |= {f"{about.year_of(day)}: low": low, f"{about.year_of(day)}: high": high}
    return pd.concat([_rows(keys), pd.DataFrame(columns)], axis=1)


def _components(gatherer: Gatherer, about: About, layer: Layer) -> pd.DataFrame:
    scope = gatherer.scope
    means = {name: layer.figures(name)[0, 0] for name in scope.measures}
    flows = {title: means[name] for name, title in _FLOWS.items() if name in means}
    if about.has_history:
        # A fit to counts of residents knows the balance of migration, and may assume the rest.
        flows["Net migration"] = flows.pop("Arrivals") - flows.pop("Exits")
    start = gatherer.observed.start(layer.split.classes).figures("stock")[0, 0]
    columns = {f"Start: {about.label_of(START)}": start}
    columns |= {title: each for title, each in flows.items() if np.nan_to_num(each).any()}
    columns[about.label_of(scope.years[-1])] = means["stock"]
    return pd.concat([_rows([_place_key(scope)]), _whole(pd.DataFrame(columns))], axis=1)


def _whole(people: Any) -> Any:
    """Halves go up, as on the page."""
    return np.floor(people + 0.5)


def _front(scope: Scope, about: About, left_out: list[str]) -> Iterator[tuple[str, str, str]]:
    """The first sheet's rows: a topic, a text and its style."""
    reading = "Each sheet gives people on the dates in its headers, rounded to whole persons."
    reading += " “Low” and “high” are the ends of the 90% interval." * (scope.replicates > 1)
    reading += " An effect is this scenario less the baseline." * bool(scope.base)
    rows = [
        ("Synthetic input", about.synthetic, "warning"),
        ("Read with care", " ".join(about.doubts), "warning"),
        (about.kind, f"{about.period}. {about.description}".strip(), "text"),
        (_PART, about.part, "warning"),
        ("Source", about.making, "text"),
        ("The sheets", reading, "text"),
        ("Too long for a sheet", "; ".join(f"By {each}" for each in left_out), "text"),
        ("Track record", about.record["verdict"] if about.record else "", "text"),
    ]
    yield from (row for row in rows if row[1])
    for topic, lines in about.topics:
        yield from ((topic * (at == 0), line, "text") for at, line in enumerate(lines))
