"""The table of places: as numbers, and as the page's cells."""

from dataclasses import dataclass

import pandas as pd

from migrasim.results.opening import Results
from migrasim.viz.geography import geography_of
from migrasim.viz.numbers import number
from migrasim.viz.reporting.figures import Figures

_TITLES = {
    "start": "Residents at the start",
    "arrivals": "Arrivals",
    "exits": "Exits",
    "moves_in": "Moves in",
    "moves_out": "Moves out",
    "stock": "Residents at the end",
    "change": "Change",
    "change_per_1000": "Change per 1,000 inhabitants",
    "effect": "Effect on residents",
}
_SIGNED = ("change", "change_per_1000", "effect")


@dataclass(frozen=True)
class Cells:
    """Each row is a code, a name, its regions, and a value and an interval for each title."""

    titles: list[str]
    sorted_by: int
    rows: list[tuple[str, str, str, list[tuple[str, str]]]]


def place_table(results: Results, figures: Figures, effect: Figures | None) -> pd.DataFrame:
    """A row for each place, largest first. A mean has its interval in `_q05` and `_q95`."""
    geography = geography_of(results)
    table = results.places.set_index("place")[figures.regions].rename(
        columns=lambda key: f"place_{key}" if key in _TITLES else key
    )
    table.insert(0, "name", geography.names)
    start = pd.Series(results.file.first_stock.sum(axis=0), table.index)
    flows = figures.flows + ["moves_out"] * ("moves_in" in figures.flows)
    parts = {name: figures.by("place", name) for name in (*flows, "stock")}
    if figures.flows:
        parts["change"] = parts["stock"].sub(start, axis=0)
        if (geography.populations > 0).any():
            thousands = geography.populations.where(geography.populations > 0) / 1000
            parts["change_per_1000"] = parts["change"].div(thousands, axis=0)
    if effect is not None:
        parts["effect"] = effect.by("place", "stock")
    table["start"] = start
    for name, rows in parts.items():
        for statistic, values in rows.items():
            table[name if statistic == "mean" else f"{name}_{statistic}"] = values
    return table.sort_values(figures.leading, ascending=False, kind="stable").reset_index()


def cells_of(table: pd.DataFrame, sorted_by: str) -> Cells:
    names = [name for name in _TITLES if name in table]
    regions = table.columns[2 : table.columns.get_loc("start")]
    details = [
        " · ".join(filter(None, map(str, row))) for row in table[regions].fillna("").to_numpy()
    ]
    columns = zip(*(_column(table, name) for name in names), strict=True)
    rows = list(zip(table["place"], table["name"], details, map(list, columns), strict=True))
    return Cells([_TITLES[name] for name in names], names.index(sorted_by), rows)


def _column(table: pd.DataFrame, name: str) -> list[tuple[str, str]]:
    signed, is_rate = name in _SIGNED, int(name == "change_per_1000")
    lows, highs = (table.get(f"{name}_{each}", table[name]) for each in ("q05", "q95"))
    return [
        (
            number(mean, int(is_rate or (abs(mean) < 10 and mean % 1 != 0)), signed),
            f"{number(low, is_rate)} to {number(high, is_rate)}" if high > low else "",
        )
        for mean, low, high in zip(table[name], lows, highs, strict=True)
    ]
