"""The table of places that `report` returns, and its plain form for readers without scripts."""

import numpy as np
import pandas as pd

from migrasim.viz.geography import geography_of
from migrasim.viz.numbers import number
from migrasim.viz.reporting.about import About
from migrasim.viz.reporting.counts.gathering import Gatherer
from migrasim.viz.reporting.counts.layers import START, Layer, Split
from migrasim.viz.reporting.counts.scope import Scope

_TAKEN = ("start", "stock", "change", "change_per_1000", "effect")


def place_split(scope: Scope) -> Split:
    return Split(scope.classes(place=True), scope.measures, scope.years[-1:], scope.replicates)


def place_table(gatherer: Gatherer, layers: list[Layer]) -> pd.DataFrame:
    """A row for each place, largest first. A mean has its interval in `_q05` and `_q95`."""
    scope, run = gatherer.scope, layers[0]
    taken = {key: f"place_{key}" for key in (*_TAKEN, *scope.measures)}
    table = scope.places[list(scope.regions)].rename(columns=taken)
    table.insert(0, "name", scope.names)
    start = gatherer.observed.start(run.split.classes).figures("stock")[0, 0]
    table["start"] = start if scope.least else start.astype(np.int64)
    flows = [name for at, name in enumerate(scope.measures) if at and run.sums[at].any()]
    flows = [name for name in flows if name != "net_ageing" or scope.where]
    parts = {name: run.figures(name)[:, 0] for name in (*flows, "stock")}
    if flows:
        parts["change"] = parts["stock"] - start
        inhabitants = geography_of(scope.run).populations.reindex(table.index)
        if (inhabitants > 0).any():
            thousands = inhabitants.where(inhabitants > 0).to_numpy() / 1000
            parts["change_per_1000"] = parts["change"] / thousands
    if len(layers) > 1:
        parts["effect"] = layers[1].figures("stock")[:, 0]
    ends = ("", "_q05", "_q95") if scope.replicates > 1 else ("",)
    for name, figures in parts.items():
        for end, values in zip(ends, figures, strict=False):
            table[name + end] = values
    return table.sort_values([*flows, "stock"][0], ascending=False, kind="stable").reset_index()


def plain_rows(table: pd.DataFrame, about: About, last_day: int) -> list[list[str]]:
    """The header, and then a row for each place."""
    columns = {
        "Place": list(table["name"]),
        about.label_of(START): list(map(number, table["start"])),
    }
    for name, title in (("stock", about.label_of(last_day)), ("effect", "Effect")):
        if name in table:
            columns[title + " " * (title in columns)] = list(map(number, table[name]))
        if f"{name}_q05" in table:
            ends = zip(table[f"{name}_q05"], table[f"{name}_q95"], strict=True)
            title = "90% interval" if name == "stock" else "Its 90% interval"
            columns[title] = [f"{number(low)} to {number(high)}" for low, high in ends]
    return [list(columns), *map(list, zip(*columns.values(), strict=True))]
