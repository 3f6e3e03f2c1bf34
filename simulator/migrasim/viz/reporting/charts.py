"""Which maps and charts a run gets, each drawn for the page."""

import base64
import io
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import pandas as pd
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from migrasim import analysis
from migrasim.errors import InputError
from migrasim.results.opening import Results
from migrasim.viz import style
from migrasim.viz.ages import age_structure, flows_by_age
from migrasim.viz.bars import ranking
from migrasim.viz.geography import Geography, geography_of
from migrasim.viz.maps import PlaceShapes, place_map
from migrasim.viz.motifs import motif_diagrams
from migrasim.viz.numbers import percent
from migrasim.viz.reporting.answer import NOUNS
from migrasim.viz.reporting.figures import Figures
from migrasim.viz.reporting.svg import svg
from migrasim.viz.series import fan_chart
from migrasim.viz.tidy import title_of

# Narrow, so that the text is still legible on a phone.
_WIDTH, _HEIGHT = 4.8, 3.2
# Beyond these a map is a picture, which is smaller, but cannot be pointed at.
_MOST_SHAPES, _MOST_CORNERS = 4000, 90_000
_MOST_BARS = 10


@dataclass(frozen=True)
class Chart:
    title: str
    image: Markup
    note: str = ""
    is_map: bool = False


class Maps:
    """`rows` gives each place's row in the page's table."""

    def __init__(self, results: Results, rows: pd.Index) -> None:
        self._results, self._rows = results, rows
        self._geography = geography_of(results)

    def of_run(self, figures: Figures, places: pd.DataFrame) -> Iterator[Chart]:
        if len(places) < 2:
            return
        table, measure = figures.table("place"), figures.leading
        if figures.flows:
            yield self._chart(title_of(measure), table, measure)
            per = 1000 if self._has_populations else None
            change = places.set_index("place").filter(regex="^change(_q..)?$")
            change = change.rename(columns=lambda name: name.partition("_")[2] or "mean")
            yield self._chart("Change per head" if per else "Change", change, "change", per=per)
        yield self._chart("Residents at the end", table, "stock")

    def of_effect(self, effect: Figures) -> Iterator[Chart]:
        table = effect.table("place")
        table = table[table["place"].isin(self._rows)]
        if len(self._rows) > 1 and table.loc[table["measure"] == "stock", "mean"].any():
            yield self._chart("Effect on residents", table, "stock", difference=True)
            if self._has_populations:
                yield self._chart("Effect per head", table, "stock", difference=True, per=1000)

    @property
    def _has_populations(self) -> bool:
        return bool((self._geography.populations > 0).mean() >= 0.5)

    def _chart(self, title: str, table: pd.DataFrame, measure: str, **options: Any) -> Chart:
        if not self._geography.can_be_mapped:
            ax = _axes(rows=min(len(self._rows), 15))
            return _chart(title, place_map(table, measure, places=self._results, ax=ax, **options))
        figure = place_map(table, measure, places=self._results, **options)
        if _is_intricate(self._geography):
            return Chart(title, _png(figure, f"Map: {title}"), is_map=True)
        for shapes in figure.axes[0].collections:
            if isinstance(shapes, PlaceShapes):
                shapes.set_urls([str(row) for row in self._rows.get_indexer(shapes.places)])
        return Chart(title, Markup(svg(figure, f"Map: {title}")), is_map=True)


def over_time(results: Results, figures: Figures) -> Iterator[Chart]:
    table, every = figures.table("date"), results.file.manifest.every
    shown = ["stock"] * bool(figures.total("net").any()) + figures.flows
    shown += ["net"] * ({"arrivals", "exits"} <= set(shown))
    for measure in shown:
        figure = fan_chart(table, measure, start=results.start, ax=_axes())
        note = f"The daily mean of each {every}." * (measure != "stock" and every != "day")
        yield _chart("Moves" if measure == "moves_in" else title_of(measure), figure, note)


def by_group(results: Results, figures: Figures) -> Iterator[Chart]:
    measure = figures.leading
    if figures.splits_by("cohort"):
        table = figures.table("cohort")
        if measure in ("arrivals", "exits"):
            yield _chart("Flows, by age", flows_by_age(table, ax=_axes()))
        rows = min(max(table["cohort"].nunique(), 9), 18)
        yield _chart("Residents at the end, by age", age_structure(table, ax=_axes(rows)))
    keys = [key for key in figures.by_group.cells if key != "cohort"] + figures.regions
    for key in filter(figures.splits_by, keys):
        yield _ranking(f"{NOUNS[measure].capitalize()}, by {key}", figures, key, measure)
        if key == "nationality" and {"arrivals", "exits"} <= set(figures.flows):
            yield _ranking("Net migration, by nationality", figures, key, "net")
    if "moves_in" in figures.flows:
        yield from _motifs(results)


def of_effect(results: Results, run: Figures, base: Figures, effect: Figures) -> Iterator[Chart]:
    stock = ["stock"] * bool(effect.total("stock").any())
    for measure in [*effect.flows[:1], *stock]:
        tables = run.table("date"), base.table("date")
        figure = fan_chart(tables[0], measure, baseline=tables[1], start=results.start, ax=_axes())
        yield _chart(f"{title_of(measure)}, beside the baseline", figure)
    measure = next(iter(stock), effect.leading)
    for key in filter(effect.splits_by, [*effect.by_group.cells, *effect.regions[:1]]):
        shown = "stock" if key in effect.regions else measure
        if effect.by(key, shown)["mean"].any():
            title = f"Effect on {NOUNS[shown]}, by {key}"
            yield _ranking(title, effect, key, shown, difference=True)


def _ranking(
    title: str, figures: Figures, key: str, measure: str, difference: bool = False
) -> Chart:
    rows = figures.by(key, measure)
    unchanged = rows["mean"] == 0 if difference else pd.Series(False, rows.index)
    ax = _axes(min((~unchanged).sum(), _MOST_BARS))
    figure = ranking(rows[~unchanged], measure, by=key, most=_MOST_BARS, ax=ax)
    if difference:
        style.name_axis(
            ax.xaxis, f"Difference in {ax.get_xlabel()[0].lower()}{ax.get_xlabel()[1:]}"
        )
    return _chart(
        title, figure, f"No change in the other {unchanged.sum():,}." * bool(unchanged.any())
    )


def _motifs(results: Results) -> Iterator[Chart]:
    if results.file.events(0) is None:
        return
    try:
        found = analysis.motifs(results)
    except InputError:  # nobody stays throughout
        return
    shares = found.frequencies[["motif", "observed"]]
    lines = -(-min(len(shares), 8) // 4)
    figure = motif_diagrams(shares, ax=_axes(height=0.3 + 1.5 * lines))
    note = (
        f"Shares of the {found.people:,} people present throughout the first run. Each letter is a "
        "place, so ABA is a move away and back."
    )
    if not pd.isna(found.return_rate):
        note += f" Returns make up {percent(found.return_rate)} of later moves."
    yield _chart("The commonest paths", figure, note)


def _axes(rows: int = 0, height: float = _HEIGHT) -> Axes:
    return style.axes(None, (_WIDTH, 0.9 + 0.25 * max(rows, 4) if rows else height))


def _chart(title: str, figure: Figure, note: str = "") -> Chart:
    return Chart(title, Markup(svg(figure, f"Chart: {title}")), note)


def _is_intricate(geography: Geography) -> bool:
    corners = sum(len(outline) for outline in geography.outlines.values())
    return len(geography.names) > _MOST_SHAPES or corners > _MOST_CORNERS


def _png(figure: Figure, description: str) -> Markup:
    from PIL import Image

    full, small = io.BytesIO(), io.BytesIO()
    figure.savefig(full, format="png", dpi=220)
    Image.open(full).convert("RGB").quantize(96).save(small, format="png")
    data = base64.b64encode(small.getvalue()).decode()
    return Markup('<img src="data:image/png;base64,{}" alt="{}">').format(data, description)
