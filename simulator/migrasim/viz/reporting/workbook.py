"""Lay a run out as a workbook for people to read."""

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
from migrasim.results.breakdown import Cohorts, Where
from migrasim.tables.writing import check_target, replacing
from migrasim.viz.reporting.about import About, pairing_warnings
from migrasim.viz.reporting.counts.aggregation import Aggregator
from migrasim.viz.reporting.counts.cubes import START, Cube, CubeSpec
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
class _SheetKey:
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
    """Write an Excel workbook: a sheet on the assumptions, and then people by place and year.

    Args:
        results: What `migrasim.run` returns, or its file.
        path: The `.xlsx` file to write.
        baseline: A run to compare with, such as the same scenario without its shocks. The
            difference is worked out within each replicate.
        title: The heading. The default is the scenario's name.
        where: Count only these people, as in `{"nationality": "Syria"}`. See `Results.table`.
        cohorts: Ranges of age to count in, as in `"0-5,6-14,15+"`. See `Results.table`.
        suppress: Hide observed counts under this number, and figures that would give one back.

    Returns:
        Nothing. The file is written whole or not at all.

    Examples:
        >>> import migrasim
        >>> results = migrasim.run("austria", replicates=2)
        >>> migrasim.viz.workbook(results, "tyrol.xlsx", where={"state": "Tyrol"})
    """
    target = user_path(path)
    if target.suffix.lower() != ".xlsx":
        raise InputError(Fault("A workbook's name ends with .xlsx.", str(path)))
    check_target(target)
    scope = Scope(results, baseline, where, cohorts, suppress)
    cautions = pairing_warnings(scope)
    aggregator = Aggregator(scope)
    specs = {keys: _spec(aggregator, keys) for keys in _sheet_keys(scope)}
    fitting = {keys: each for keys, each in specs.items() if len(keys) < 2 or _fits(each)}
    changes = CubeSpec(scope.classes(place=True), scope.measures, scope.years[-1:])
    found = aggregator.cubes([changes, *fitting.values()])
    about = About(aggregator, cautions, title)
    sheets = {}
    for side in reversed(range(len(scope.runs))):
        for keys, spec in fitting.items():
            if spec in found:
                name = ("Effect by " if side else "By ") + ", ".join(key.title for key in keys)
                name = name if keys else ("In all", "Effect in all")[side]
                sheets[name] = _by_year(aggregator, about, keys, found[spec][side], bool(side))
    sheets["Components"] = _components(aggregator, about, found[changes][0])
    if about.part:
        sheets = {name: each.assign(**{_PART: about.part}) for name, each in sheets.items()}
    if about.record:
        titles = {"method": "Method", "cells": "Cells", "years": "Years ahead"}
        titles |= {"error": "Error, %", "coverage": "Inside the 90% intervals, %"}
        sheets["Track record"] = pd.DataFrame(about.record["rows"])[list(titles)].rename(
            columns=titles
        )
    left_out = [", ".join(key.title for key in keys) for keys in specs if keys not in fitting]
    with replacing(target) as draft:
        front = list(_front(scope, about, left_out))
        write_sheets(draft, about.title, front, sheets, "Synthetic input" * bool(about.synthetic))


def _place_key(scope: Scope) -> _SheetKey:
    names = scope.names
    columns = {"Place": names}
    columns |= {"Code": scope.labels["place"]} if names != scope.labels["place"] else {}
    for key, (labels, codes) in scope.regions.items():
        columns.setdefault(key.capitalize(), [labels[code] for code in codes])
    return _SheetKey("place", "place", True, columns)


def _sheet_keys(scope: Scope) -> list[tuple[_SheetKey, ...]]:
    cohorts, ages = scope.labels["cohort"], scope.ages
    bands = [np.flatnonzero(scope.bands == band) for band in range(scope.bands.max() + 1)]
    names = [
        f"{ages[each[0]][0]}-{ages[each[-1]][1]}" if ages and len(each) > 1 else cohorts[each[0]]
        for each in bands
    ]
    place = _place_key(scope)
    age = _SheetKey("age", "cohort", scope.bands, {"Age": names})
    nationality = _SheetKey(
        "nationality", "nationality", True, {"Nationality": scope.labels["nationality"]}
    )
    regions = [
        (_SheetKey(key, "place", codes, {key.capitalize(): labels}),)
        for key, (labels, codes) in scope.regions.items()
    ]
    mixed = [(place, nationality), (place, age), (place, nationality, age)]
    wanted = [*regions, (nationality,), (age,), *mixed]
    if traits := list(scope.labels)[COHORT + 1 :]:
        rows = pd.DataFrame(product(*(scope.labels[key] for key in traits)), columns=traits)
        columns = {key.capitalize(): list(rows[key]) for key in traits}
        others = _SheetKey(", ".join(traits), "attributes", True, columns)
        wanted += [(others,), (age, others)]
    splitting = [keys for keys in wanted if all(len(_rows([key])) > 1 for key in keys)]
    return [(place,), (), *splitting] if scope.shape[0] > 1 else [(), *splitting]


def _spec(aggregator: Aggregator, keys: tuple[_SheetKey, ...]) -> CubeSpec:
    classes = aggregator.scope.classes(**{key.axis: key.codes for key in keys})
    return CubeSpec(classes, ("stock",), aggregator.years, aggregator.scope.replicates)


def _fits(spec: CubeSpec) -> bool:
    return spec.size <= min(
        _MOST_ROWS * len(spec.days), _MOST_VALUES // min(spec.most_replicates, 200)
    )


def _rows(keys: tuple[_SheetKey, ...] | list[_SheetKey]) -> pd.DataFrame:
    frames = [pd.DataFrame(key.names) for key in keys] or [pd.DataFrame({"People": ["All"]})]
    at = np.array(list(product(*(range(len(each)) for each in frames))))
    parts = (
        each.iloc[rows].reset_index(drop=True) for each, rows in zip(frames, at.T, strict=True)
    )
    return pd.concat(parts, axis=1)


def _by_year(
    aggregator: Aggregator, about: About, keys: tuple[_SheetKey, ...], cube: Cube, is_effect: bool
) -> pd.DataFrame:
    start = aggregator.observed.start(cube.spec.classes).figures("stock")[0, 0]
    means, lows, highs = _whole(cube.figures("stock"))
    first, later = ("People on", "Effect on ") if is_effect else ("Start:", "")
    columns = {f"{first} {about.label_of(START)}": start}
    for day, mean in zip(cube.spec.days, means, strict=True):
        columns[later + about.label_of(day)] = mean
    if not is_effect:
        columns["Change"] = means[-1] - start
        columns["Change, %"] = np.divide(
            columns["Change"], start, where=start != 0, out=start * np.nan
        )
    for day, low, high in zip(cube.spec.days, lows, highs, strict=True):
        if cube.runs > 1:
            columns |= {f"{about.year_of(day)}: low": low, f"{about.year_of(day)}: high": high}
    return pd.concat([_rows(keys), pd.DataFrame(columns)], axis=1)


def _components(aggregator: Aggregator, about: About, cube: Cube) -> pd.DataFrame:
    scope = aggregator.scope
    means = {name: cube.figures(name)[0, 0] for name in scope.measures}
    flows = {title: means[name] for name, title in _FLOWS.items() if name in means}
    if about.has_history:
        # A fit to counts of residents knows the balance of migration, and may assume the rest.
        flows["Net migration"] = flows.pop("Arrivals") - flows.pop("Exits")
    start = aggregator.observed.start(cube.spec.classes).figures("stock")[0, 0]
    columns = {f"Start: {about.label_of(START)}": start}
    columns |= {title: each for title, each in flows.items() if np.nan_to_num(each).any()}
    columns[about.label_of(scope.years[-1])] = means["stock"]
    return pd.concat([_rows([_place_key(scope)]), _whole(pd.DataFrame(columns))], axis=1)


def _whole(people: Any) -> Any:
    """Round to whole people, with halves going up as in the explorer."""
    return np.floor(people + 0.5)


def _front(scope: Scope, about: About, left_out: list[str]) -> Iterator[tuple[str, str, str]]:
    """Yield the first sheet's rows, each a topic, a text and its style."""
    reading = "Each sheet gives people on the dates in its headers, rounded to whole persons."
    reading += " “Low” and “high” are the ends of the 90% interval." * (scope.replicates > 1)
    reading += " An effect is this scenario less the baseline." * bool(scope.base)
    rows = [
        ("Synthetic input", about.synthetic, "warning"),
        ("Read with care", " ".join(about.cautions), "warning"),
        (about.kind, f"{about.period}. {about.description}".strip(), "text"),
        (_PART, about.part, "warning"),
        ("Source", about.source, "text"),
        ("The sheets", reading, "text"),
        ("Too long for a sheet", "; ".join(f"By {each}" for each in left_out), "text"),
        ("Track record", about.record["verdict"] if about.record else "", "text"),
    ]
    yield from (row for row in rows if row[1])
    for topic, lines in about.topics:
        yield from ((topic * (at == 0), line, "text") for at, line in enumerate(lines))
