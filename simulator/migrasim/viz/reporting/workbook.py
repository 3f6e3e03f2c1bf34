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
from migrasim.viz.translation import in_language, tr, tr_noop, tr_stored

_MOST_ROWS, _MOST_VALUES = 20_000, 40_000_000
_PART = tr_noop("Counts only")
_FLOWS = {
    "births": tr_noop("Births"),
    "deaths": tr_noop("Deaths"),
    "arrivals": tr_noop("Arrivals"),
    "exits": tr_noop("Exits"),
    "moves_in": tr_noop("Moves in"),
    "moves_out": tr_noop("Moves out"),
    "naturalised_in": tr_noop("Naturalised in"),
    "naturalised_out": tr_noop("Naturalised out"),
    "net_ageing": tr_noop("Ageing in, less out"),
    "turned_away": tr_noop("Turned away"),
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
    language: str = "en",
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
        language: `en`, or `de` for German. A region, as in `de-AT`, sets how numbers and dates
            are written.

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
    with in_language(language):
        scope = Scope(results, baseline, where, cohorts, suppress)
        _write(target, scope, pairing_warnings(scope), title)


def _write(target: Path, scope: Scope, cautions: list[str], title: str | None) -> None:
    aggregator = Aggregator(scope)
    specs = {keys: _spec(aggregator, keys) for keys in _sheet_keys(scope)}
    fitting = {keys: each for keys, each in specs.items() if len(keys) < 2 or _fits(each)}
    changes = CubeSpec(scope.classes(place=True), scope.measures, scope.years[-1:])
    found = aggregator.cubes([changes, *fitting.values()])
    about = About(aggregator, cautions, title)
    sheets = {
        _sheet_name(keys, side): _by_year(aggregator, about, keys, found[spec][side], side)
        for side in (True, False)[scope.base is None :]
        for keys, spec in fitting.items()
        if spec in found
    }
    sheets[tr("Components")] = _components(aggregator, about, found[changes][0])
    if about.part:
        sheets = {name: each.assign(**{tr(_PART): about.part}) for name, each in sheets.items()}
    if about.record:
        titles = {"method": tr("Method"), "cells": tr("Cells"), "years": tr("Years ahead")}
        titles |= {"error": tr("Error, %"), "coverage": tr("Inside the 90% intervals, %")}
        rows = pd.DataFrame(about.record["rows"])
        sheets[tr("Track record")] = rows[list(titles)].rename(columns=titles)
    left_out = [_sheet_name(keys, False) for keys in specs if keys not in fitting]
    footer = tr("Synthetic input") * bool(about.synthetic)
    with replacing(target) as draft:
        write_sheets(draft, about.title, list(_front(scope, about, left_out)), sheets, footer)


def _sheet_name(keys: tuple[_SheetKey, ...], is_effect: bool) -> str:
    if not keys:
        return tr("Effect in all") if is_effect else tr("In all")
    names = ", ".join(key.title for key in keys)
    return tr("Effect by {keys}", keys=names) if is_effect else tr("By {keys}", keys=names)


def _header(key: str) -> str:
    return tr_stored(key).capitalize()


def _place_key(scope: Scope) -> _SheetKey:
    names = scope.names
    columns = {_header("place"): names}
    columns |= {tr("Code"): scope.labels["place"]} if names != scope.labels["place"] else {}
    for key, (labels, codes) in scope.regions.items():
        columns.setdefault(_header(key), [tr_stored(labels[code]) for code in codes])
    return _SheetKey(tr("place"), "place", True, columns)


def _sheet_keys(scope: Scope) -> list[tuple[_SheetKey, ...]]:
    cohorts, ages = scope.labels["cohort"], scope.ages
    bands = [np.flatnonzero(scope.bands == band) for band in range(scope.bands.max() + 1)]
    names = [
        f"{ages[each[0]][0]}-{ages[each[-1]][1]}" if ages and len(each) > 1 else cohorts[each[0]]
        for each in bands
    ]
    place = _place_key(scope)
    age = _SheetKey(tr("age"), "cohort", scope.bands, {_header("age"): names})
    nationality = _SheetKey(
        tr("nationality"),
        "nationality",
        True,
        {_header("nationality"): scope.labels["nationality"]},
    )
    regions = [
        (_SheetKey(key, "place", codes, {_header(key): list(map(tr_stored, labels))}),)
        for key, (labels, codes) in scope.regions.items()
    ]
    mixed = [(place, nationality), (place, age), (place, nationality, age)]
    wanted = [*regions, (nationality,), (age,), *mixed]
    if traits := list(scope.labels)[COHORT + 1 :]:
        rows = pd.DataFrame(product(*(scope.labels[key] for key in traits)), columns=traits)
        columns = {_header(key): list(map(tr_stored, rows[key])) for key in traits}
        others = _SheetKey(", ".join(map(tr_stored, traits)), "attributes", True, columns)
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
    frames = [pd.DataFrame(key.names) for key in keys] or [
        pd.DataFrame({tr("People"): [tr("All")]})
    ]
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
    date = about.label_of(START)
    first = tr("People on {date}", date=date) if is_effect else tr("Start: {date}", date=date)
    columns = {first: start}
    for day, mean in zip(cube.spec.days, means, strict=True):
        date = about.label_of(day)
        columns[tr("Effect on {date}", date=date) if is_effect else date] = mean
    if not is_effect:
        columns[tr("Change")] = means[-1] - start
        columns[tr("Change, %")] = np.divide(
            columns[tr("Change")], start, where=start != 0, out=start * np.nan
        )
    for day, low, high in zip(cube.spec.days, lows, highs, strict=True):
        if cube.runs > 1:
            columns[tr("{year}: low", year=about.year_of(day))] = low
            columns[tr("{year}: high", year=about.year_of(day))] = high
    return pd.concat([_rows(keys), pd.DataFrame(columns)], axis=1)


def _components(aggregator: Aggregator, about: About, cube: Cube) -> pd.DataFrame:
    scope = aggregator.scope
    means = {name: cube.figures(name)[0, 0] for name in scope.measures}
    flows = {tr(title): means[name] for name, title in _FLOWS.items() if name in means}
    if about.has_history:
        # A fit to counts of residents knows the balance of migration, and may assume the rest.
        flows[tr("Net migration")] = flows.pop(tr("Arrivals")) - flows.pop(tr("Exits"))
    start = aggregator.observed.start(cube.spec.classes).figures("stock")[0, 0]
    columns = {tr("Start: {date}", date=about.label_of(START)): start}
    columns |= {title: each for title, each in flows.items() if np.nan_to_num(each).any()}
    columns[about.label_of(scope.years[-1])] = means["stock"]
    return pd.concat([_rows([_place_key(scope)]), _whole(pd.DataFrame(columns))], axis=1)


def _whole(people: Any) -> Any:
    """Round to whole people, with halves going up as in the explorer."""
    return np.floor(people + 0.5)


def _front(scope: Scope, about: About, left_out: list[str]) -> Iterator[tuple[str, str, str]]:
    """Yield the first sheet's rows, each a topic, a text and its style."""
    reading = tr("Each sheet gives people on the dates in its headers, rounded to whole persons.")
    if scope.replicates > 1:
        reading += " " + tr("“Low” and “high” are the ends of the 90% interval.")
    if scope.base:
        reading += " " + tr("An effect is this scenario less the baseline.")
    rows = [
        (tr("Synthetic input"), about.synthetic, "warning"),
        (tr("Read with care"), " ".join(about.cautions), "warning"),
        (about.kind, f"{about.period}. {about.description}".strip(), "text"),
        (tr(_PART), about.part, "warning"),
        (tr("Source"), about.source, "text"),
        (tr("The sheets"), reading, "text"),
        (tr("Too long for a sheet"), "; ".join(left_out), "text"),
        (tr("Track record"), about.record["verdict"] if about.record else "", "text"),
    ]
    yield from (row for row in rows if row[1])
    for topic, lines in about.topics:
        yield from ((topic * (at == 0), line, "text") for at, line in enumerate(lines))
