"""Lay a run out as a workbook for people to read."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from migrasim.arrays import Floats, Ints
from migrasim.exceptions import Fault, InputError
from migrasim.forecast.population.editions.revision import EarlierEdition, Revision
from migrasim.forecast.population.editions.runs import variants_in
from migrasim.model.processes import transitions_in
from migrasim.paths import user_path
from migrasim.results.breakdown import Cohorts, Where
from migrasim.tables.writing import check_target, replacing
from migrasim.viz.reporting.about import About, pairing_warnings
from migrasim.viz.reporting.counts.aggregation import Aggregator
from migrasim.viz.reporting.counts.cubes import START, Cube, CubeSpec
from migrasim.viz.reporting.counts.headline import Headline
from migrasim.viz.reporting.counts.scope import COHORT, Run, Scope
from migrasim.viz.reporting.need_sheets import NeedSheets
from migrasim.viz.reporting.office.sheets import FLOW_TITLES, OfficeSheets
from migrasim.viz.reporting.sheets import write_sheets
from migrasim.viz.stored_texts import tr_stored
from migrasim.viz.translation import in_language, tr, tr_noop

_MOST_ROWS, _MOST_VALUES = 20_000, 40_000_000
_PART = tr_noop("Counts only")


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
    variants: Mapping[str, Run] | None = None,
    previous: str | Path | Revision | None = None,
) -> None:
    """Write an Excel workbook: a sheet on the assumptions, and then people by place and year.

    A forecast of residents shows its central run, in whole people who add up. It also has the
    yearly assumptions, components and indicators of each variant, all worked out from the run.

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
        variants: The results of a forecast's other variants, by name. If `results` is a forecast's
            folder, the default is those in it.
        previous: The folder of an earlier edition, to show how it did and why this one differs.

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
        if (variants or previous) and not scope.is_of_residents:
            problem = "Only a forecast of residents has variants or an earlier edition."
            raise InputError(Fault(problem, scope.run.file.name))
        if variants is None and isinstance(results, str | Path):
            variants = variants_in(user_path(results))
        if isinstance(previous, str | Path):
            previous = EarlierEdition(previous).revised_by(scope.run.scenario)
        _write(target, scope, pairing_warnings(scope), title, variants or {}, previous)


def _write(
    target: Path,
    scope: Scope,
    cautions: list[str],
    title: str | None,
    variants: Mapping[str, Run],
    revision: Revision | None,
) -> None:
    aggregator = Aggregator(scope)
    specs = {keys: _spec(aggregator, keys) for keys in _sheet_keys(scope)}
    fitting = {keys: each for keys, each in specs.items() if len(keys) < 2 or _fits(each)}
    changes = CubeSpec(scope.classes(place=True), scope.measures, scope.years[-1:])
    found = aggregator.cubes([changes, *fitting.values()])
    about = About(aggregator, cautions, title)
    headlines: list[Headline | None] = [None, None]
    if scope.is_of_residents and not aggregator.replay_problem:
        own = Headline(scope)
        headlines = [own, own.less(Headline(scope, 1)) if scope.base else None]
    sheets = {
        _sheet_name(keys, side): _by_year(
            aggregator, about, keys, found[spec][side], side, headlines[side]
        )
        for side in (True, False)[scope.base is None :]
        for keys, spec in fitting.items()
        if spec in found
    }
    sheets[tr("Components")] = _components(aggregator, about, found[changes][0], headlines[0])
    left_out = [_sheet_name(keys, False) for keys in specs if keys not in fitting]
    of_everybody: set[str] = set()
    if headlines[0] is not None:
        office = OfficeSheets(scope, aggregator.observed, about, headlines[0], variants, revision)
        sheets, of_everybody = sheets | office.sheets, office.of_everybody
        left_out += office.left_out
    needs = NeedSheets(scope, about, variants, bool(aggregator.replay_problem))
    if about.part:
        part = {tr(_PART): about.part}
        sheets = {k: v if k in of_everybody else v.assign(**part) for k, v in sheets.items()}
    chosen = {tr(_PART): about.part_kept(by_cohorts=False)} if scope.where else {}
    sheets |= {name: each.assign(**chosen) for name, each in needs.sheets.items()}
    if about.record:
        titles = {"method": tr("Method"), "cells": tr("Cells"), "years": tr("Years ahead")}
        titles |= {"error": tr("Error, %"), "coverage": tr("Inside the 90% intervals, %")}
        rows = pd.DataFrame(about.record["rows"])
        sheets[tr("Track record")] = rows[list(titles)].rename(columns=titles)
    front = list(_front(scope, about, left_out, revision is not None)) + needs.front
    footer = tr("Synthetic input") * bool(about.synthetic)
    with replacing(target) as draft:
        write_sheets(draft, about.title, front, sheets, footer)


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
    place = _place_key(scope)
    age = _SheetKey(tr("age"), "cohort", scope.bands, {_header("age"): scope.band_names})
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
    aggregator: Aggregator,
    about: About,
    keys: tuple[_SheetKey, ...],
    cube: Cube,
    is_effect: bool,
    headline: Headline | None,
) -> pd.DataFrame:
    start = aggregator.observed.start(cube.spec.classes).figures("stock")[0, 0]
    means, lows, highs = _whole(cube.figures("stock"))
    if headline is not None:
        means = np.where(np.isnan(means), np.nan, headline.people(cube.spec.classes)[1:])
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
        if len(cube.draws) > 1:
            columns[tr("{year}: low", year=about.year_of(day))] = low
            columns[tr("{year}: high", year=about.year_of(day))] = high
    return pd.concat([_rows(keys), pd.DataFrame(columns)], axis=1)


def _components(
    aggregator: Aggregator, about: About, cube: Cube, headline: Headline | None
) -> pd.DataFrame:
    scope = aggregator.scope
    means: dict[str, Floats] = {name: cube.figures(name)[0, 0] for name in scope.measures}
    if headline is not None:
        # A fit to counts of residents knows the balance of migration, and may assume the rest.
        whole = {name: each.sum(axis=0) for name, each in headline.components.items()}
        whole["stock"] = headline.people(cube.spec.classes)[-1]
        means = {k: np.where(np.isnan(means["stock"]), np.nan, v) for k, v in whole.items()}
    flows = {tr(title): means[name] for name, title in FLOW_TITLES.items() if name in means}
    for name in transitions_in(means):
        flows |= {each: means[each] for each in (f"{name}_in", f"{name}_out")}
    start = aggregator.observed.start(cube.spec.classes).figures("stock")[0, 0]
    columns = {tr("Start: {date}", date=about.label_of(START)): start}
    columns |= {title: each for title, each in flows.items() if np.nan_to_num(each).any()}
    columns[about.label_of(scope.years[-1])] = means["stock"]
    return pd.concat([_rows([_place_key(scope)]), _whole(pd.DataFrame(columns))], axis=1)


def _whole(people: Any) -> Any:
    """Round to whole people, with halves going up as in the explorer."""
    return np.floor(people + 0.5)


def _front(
    scope: Scope, about: About, left_out: list[str], has_revision: bool
) -> Iterator[tuple[str, str, str]]:
    """Yield the first sheet's rows, each a topic, a text and its style."""
    reading = tr("Each sheet gives people on the dates in its headers, rounded to whole persons.")
    if scope.replicates > 1:
        reading += " " + tr("“Low” and “high” are the ends of the 90% interval.")
    if scope.is_of_residents:
        reading += " " + tr(
            "Whole numbers are chosen so that they add up, and so may differ by a person or two "
            "from plain rounding. A year is the one in which a year of the forecast begins."
        )
    if scope.base:
        reading += " " + tr("An effect is this scenario less the baseline.")
    revision = tr(
        "The earlier edition's parts are replaced by this one's in turn: the base population, "
        "fertility, mortality and net migration. Each column gives the change that this makes."
    )
    rows = [
        (tr("Synthetic input"), about.synthetic, "warning"),
        (tr("Read with care"), " ".join(about.cautions), "warning"),
        (about.kind, f"{about.period}. {about.description}".strip(), "text"),
        (tr(_PART), about.part, "warning"),
        (tr("Source"), about.source, "text"),
        (tr("The sheets"), reading, "text"),
        (tr("Revision"), revision * has_revision, "text"),
        (tr("Too long for a sheet"), "; ".join(left_out), "text"),
        (tr("Track record"), about.record["verdict"] if about.record else "", "text"),
    ]
    yield from (row for row in rows if row[1])
    for topic, lines in about.topics:
        yield from ((topic * (at == 0), line, "text") for at, line in enumerate(lines))
