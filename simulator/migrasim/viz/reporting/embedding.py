"""Build the data that the explorer carries: its labels, map and dates, and the cubes that fit."""

import datetime as dt
import json
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.path import Path

from migrasim.arrays import Ints
from migrasim.model.processes import transitions_in
from migrasim.results.opening import Results
from migrasim.tables.values.sexes import sex_of
from migrasim.viz.geography import MapGeometry, geography_of
from migrasim.viz.reporting.about import About
from migrasim.viz.reporting.counts.aggregation import Aggregator
from migrasim.viz.reporting.counts.budget import (
    CubeRequest,
    Parts,
    SizeBudget,
    characters_of,
    cube_requests,
    margins_of,
)
from migrasim.viz.reporting.counts.cubes import START, Cube, CubeSpec
from migrasim.viz.reporting.counts.needs import PARTS, NeedCubes
from migrasim.viz.reporting.counts.scope import PLACE, Scope
from migrasim.viz.reporting.office.indicators import ASSUMPTIONS
from migrasim.viz.stored_texts import tr_stored
from migrasim.viz.translation import current_language, tr

# The characters of data in a page for so many places, which keep it under 5 MB and 15 MB.
_PLACES, _CHARACTERS = (200, 2000), (4_600_000, 13_500_000)
# The most of that which needs, and the variants together, may take.
_NEEDS_SHARE, _VARIANTS_SHARE = 0.1, 0.5
_MAP_STEPS = 4000
_REMAINDER = re.compile(
    r"\b(others?|rest|remain\w*|unknown|not stated|unspecified|all|total|sonstige\w*|andere\w*"
    r"|übrige\w*|unbekannt|autres?|otr[oa]s|altr[ie]|overige?|övriga)\b",
    re.IGNORECASE,
)


def page_data_of(
    aggregator: Aggregator,
    about: About,
    requests: Sequence[CubeRequest],
    found: Mapping[CubeSpec, list[Cube]],
    variants: Mapping[str, Scope],
) -> dict[str, Any]:
    """Return the page's data as JSON values, with as many requested cubes as have room."""
    scope, needs = aggregator.scope, NeedCubes(aggregator)
    data = _labels(scope, about) | {
        "separators": {mark: current_language().with_symbols(mark) for mark in ",."},
        "messages": current_language().messages,
        "synthetic": bool(about.synthetic),
        "isForecast": about.has_history,
        "isCentral": bool(scope.centrals),
        "part": about.part,
        "hiddenBelow": scope.threshold,
        "replicates": scope.replicates,
        "measures": scope.measures,
        "transitions": transitions_in(scope.measures),
        "comparison": about.comparison,
        "record": about.record,
        "variants": [tr("Main variant"), *map(tr_stored, variants)],
        "variantKeys": ["", *variants],
        "assumed": _assumed(aggregator, [scope, *variants.values()]),
        "needs": {"titles": needs.titles, "parts": PARTS, "isByPlace": needs.is_by_place},
        "map": _map(geography_of(scope.run), scope.labels["place"]),
    }
    # The table for readers without scripts takes its part too.
    others = len(json.dumps(data)) + 130 * scope.shape[0]
    left = max(np.interp(scope.shape[0], _PLACES, _CHARACTERS) - others, _CHARACTERS[0] / 2)
    taken = _of_needs(needs, scope, variants, left * _NEEDS_SHARE) if needs.titles else []
    for number, variant in enumerate(variants.values(), start=1):
        room = left * _VARIANTS_SHARE / len(variants)
        own = _of_variant(Aggregator(variant, aggregator.observed), room, len(variants))
        taken += [(f"run/{number}", cube, parts) for cube, parts in own]
    left -= sum(characters_of(parts) for _, _, parts in taken)
    # The effect leads the page, so it chooses first.
    for side in reversed(range(len(scope.runs))):
        budget = SizeBudget(left * (0.55 if side else 1), len(scope.runs) + bool(variants))
        for margin in margins_of(scope):
            budget.offer(aggregator.observed.start(margin, bool(side)), 0.2)
        history = None if side else aggregator.observed.history
        # Places need not add up to the whole, so the whole goes first: none must stand in for it.
        for by_place in (False, True):
            for cube in history.cubes(margins_of(scope), by_place) if history else []:
                budget.offer(cube, 0.08)
        for request in requests:
            if request.spec in found:
                budget.offer(found[request.spec][side], request.share)
        taken += [(_dataset(cube, side), cube, parts) for cube, parts in budget.taken]
        left = left * 0.45 + budget.left
    return data | _cubes(taken, aggregator.years, about)


def _of_variant(aggregator: Aggregator, room: float, variants: int) -> list[tuple[Cube, Parts]]:
    """Return the cubes of one variant that fit into `room` characters, each with its encoding."""
    requests, budget = cube_requests(aggregator, is_variant=True), SizeBudget(room, 3 * variants)
    found = aggregator.cubes([request.spec for request in requests])
    for request in (each for each in requests if each.spec in found):
        budget.offer(found[request.spec][0], request.share)
    return budget.taken


def _of_needs(
    needs: NeedCubes, scope: Scope, variants: Mapping[str, Scope], room: float
) -> list[tuple[str, Cube, Parts]]:
    """Return the cubes of needs for the run, its effect and each variant, with their datasets."""
    runs: dict[str, tuple[Results, ...]] = {"needs": (scope.run,)}
    runs |= {"needs of effect": (scope.run, scope.base)} if scope.base else {}
    runs |= {f"needs/{at}": (each.run,) for at, each in enumerate(variants.values(), start=1)}
    taken = []
    for dataset, sides in runs.items():
        budget = SizeBudget(room / len(runs), 10 * len(runs))
        budget.offer((cube := needs.cube(*sides)).of_all_places(), 0.3)
        budget.offer(cube, 1)
        taken += [(dataset, *each) for each in budget.taken]
    return taken


def _assumed(aggregator: Aggregator, scopes: list[Scope]) -> list[dict[str, Any]]:
    """Return each assumption with its yearly values in the central run of each variant."""
    scope = aggregator.scope
    if scope.demography is None or aggregator.observed.hidden(scope.classes()).any():
        return []
    tables = [
        pd.DataFrame() if s.demography is None else s.demography.assumptions() for s in scopes
    ]
    return [
        {
            "title": tr(title),
            "digits": digits,
            "values": [table[name].round(4).tolist() if name in table else [] for table in tables],
        }
        for name, (title, digits) in ASSUMPTIONS.items()
        if name in tables[0]
    ]


def _dataset(cube: Cube, side: int) -> str:
    """Name what a cube counts: the past, the run, or its difference from the baseline."""
    if cube.spec.days[0] < START:
        return "pastOfPlaces" if cube.spec.classes[PLACE].any() else "past"
    return ("run", "effect")[side]


def _labels(scope: Scope, about: About) -> dict[str, Any]:
    sexes = [sex_of(label) for label in scope.labels.get("sex", [])]
    inhabitants = geography_of(scope.run).populations.reindex(scope.labels["place"]).fillna(0)
    # A place's inhabitants are an observed count too, and may be the very one that is hidden.
    is_useful = not scope.threshold and not about.has_history and (inhabitants > 0).mean() >= 0.5
    return {
        "axes": [
            {"key": key, "name": tr_stored(key), "labels": labels}
            | ({"texts": list(map(tr_stored, labels))} if key == "sex" else {})
            for key, labels in scope.labels.items()
        ],
        "names": scope.names,
        "regions": [
            {"key": key, "labels": list(map(tr_stored, labels)), "codes": codes.tolist()}
            for key, (labels, codes) in scope.regions.items()
        ],
        "inhabitants": inhabitants.tolist() if is_useful else None,
        "ages": scope.ages,
        "bands": scope.bands.tolist(),
        "sexes": {
            "axis": list(scope.labels).index("sex"),
            "members": [sexes.index("male"), sexes.index("female")],
        }
        if sorted(map(str, sexes)) == ["female", "male"]
        else None,
        "remainders": [
            at for at, label in enumerate(scope.labels["nationality"]) if _REMAINDER.search(label)
        ],
    }


def _cubes(
    taken: list[tuple[str, Cube, dict[str, Any]]], years: Ints, about: About
) -> dict[str, Any]:
    days = sorted(
        {START, *years.tolist(), *(int(day) for _, each, _ in taken for day in each.spec.days)}
    )
    groupings: dict[tuple[int, ...], int] = {}
    cubes = [
        parts
        | {
            "dataset": dataset,
            "measures": cube.spec.measures,
            "times": [days.index(day) for day in cube.spec.days],
            "groupings": [
                groupings.setdefault(tuple(codes.tolist()), len(groupings))
                for codes in cube.spec.classes
            ],
        }
        for dataset, cube, parts in taken
    ]
    return {
        "times": [_time(day, about) for day in days],
        "start": days.index(START),
        "years": [days.index(day) for day in years],
        "groupings": list(groupings),
        "cubes": cubes,
    }


def _time(day: int, about: About) -> dict[str, Any]:
    date: dt.date = about.date_of(day)
    return {
        "day": day,
        "date": date.isoformat(),
        "label": about.label_of(day),
        "short": about.year_of(day),
    }


def _map(geography: MapGeometry, places: list[str]) -> dict[str, Any] | None:
    """Return the places' points and SVG outlines, on a grid that starts at the top left corner."""
    points = geography.points.reindex(places).to_numpy() * [1, -1]
    is_located = ~np.isnan(points).any(axis=1)
    if not geography.can_be_mapped or is_located.sum() < 2:
        return None
    outlines = [geography.outlines.get(place) for place in places]
    corners = [ring * [1, -1] for each in outlines if each for ring in _rings(each)]
    every = np.concatenate([points[is_located], *corners])
    origin, scale = every.min(axis=0), _MAP_STEPS / (np.ptp(every, axis=0).max() or 1)

    def path(outline: Path) -> str:
        rings = [
            ((ring * [1, -1] - origin) * scale).round().astype(int) for ring in _rings(outline)
        ]
        return "".join(
            f"M{ring[0, 0]} {ring[0, 1]}l{' '.join(map(str, np.diff(ring, axis=0).ravel()))}z"
            for ring in rings
        ).replace(" -", "-")

    placed = ((points - origin) * scale).round(1).tolist()
    return {
        "size": np.maximum(np.ptp(every, axis=0) * scale, 1).round().tolist(),
        "points": [
            point if known else None for point, known in zip(placed, is_located, strict=True)
        ],
        "outlines": [path(each) or None if each else None for each in outlines],
    }


def _rings(outline: Path) -> list[np.ndarray]:
    starts = np.flatnonzero(np.asarray(outline.codes) == Path.MOVETO)
    return [
        ring[:-1] for ring in np.split(np.asarray(outline.vertices), starts[1:]) if len(ring) > 2
    ]
