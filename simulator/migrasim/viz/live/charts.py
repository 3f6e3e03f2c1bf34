"""The dashboard's charts, drawn with the public plots at fixed sizes so that nothing jumps."""

import datetime as dt
import io
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure
from PIL import Image

from migrasim import viz
from migrasim.scenario.loading import Scenario
from migrasim.viz import style, tidy
from migrasim.viz.geography import Geography, geography_of
from migrasim.viz.live.people import Person
from migrasim.viz.live.watched import Part, WatchedModel

_DPI = 130
_NAMES = ("With shocks", "Without")
# Inches for the map, the ages and the series. The stylesheet lays them out to match.
_SIZES = {
    "wide": ((6.6, 3.7), (3.8, 3.7), (10.4, 2)),
    "tall": ((5.2, 5.7), (5.2, 2.85), (5.2, 2.85)),
}


class Chart(NamedTuple):
    png: bytes
    description: str


def measures(model: WatchedModel) -> dict[str, str]:
    """Those that the scenario can change, with their titles."""
    resolved = model.source.resolved
    flows = {*resolved.processes, *(shock.flow for shock in resolved.shocks)}
    offered = {
        "stock": True,
        "arrivals": "arrivals" in flows,
        "exits": "exits" in flows,
        "net": {"arrivals", "exits"} <= flows,
        "moves_in": "moves" in flows,
    }
    titles = tidy.TITLES | {"moves_in": "Moves"}
    return {measure: titles[measure] for measure, is_offered in offered.items() if is_offered}


def map_scales(model: WatchedModel, measure: str) -> dict[str, str]:
    scales = {"people": "People"}
    if (geography_of(model.source).populations > 0).any():
        scales["per_head"] = "Per 1,000"
    if measure == "stock":
        scales["change"] = "Change"
    return scales | ({"effect": "Effect of shocks"} if model.twin else {})


def layout(scenario: Scenario) -> str:
    geography = geography_of(scenario)
    width, height = geography.points.max() - geography.points.min()
    return "wide" if geography.can_be_mapped and height < 0.7 * width else "tall"


def overview(model: WatchedModel, part: Part, measure: str, scale: str) -> dict[str, Chart]:
    map_size, ages_size, series_size = _SIZES[layout(model.source)]
    return {
        "map": _map(model, part, measure, scale, map_size),
        "ages": _ages(model, part, measure, ages_size),
        "series": _series(model, part, measure, series_size),
    }


def motifs(frequencies: pd.DataFrame) -> Chart:
    ax = _axes((6.4, 4.5), left=0.1, bottom=0.1)
    viz.motif_diagrams(frequencies, ax=ax)
    return _chart(ax, "", "Diagrams of the commonest motifs")


def path(model: WatchedModel, person: Person) -> Chart | None:
    """An agent's homes among all places; None where some cannot be mapped."""
    geography = geography_of(model.source)
    homes = person.history["place"].astype(str)
    points = geography.points.loc[homes[homes != homes.shift()]]
    if not geography.can_be_mapped or points.isna().any(axis=None):
        return None
    ax = style.axes(_axes((6.4, 4.5), left=0.1, bottom=0.1, top=0.1), grid="")
    _draw_backdrop(ax, geography, points)
    for at, (start, end) in enumerate(pairwise(points.to_numpy()), start=1):
        colour = style.ORANGE if points.index[at] in points.index[:at] else style.BLUE
        look = {"arrowstyle": "-|>", "connectionstyle": "arc3,rad=-0.2", "color": colour}
        ax.annotate("", end, start, arrowprops=look | {"shrinkA": 5, "shrinkB": 5, "lw": 1.4})
    ax.scatter(points["x"], points["y"], 45, style.INK, edgecolors="white", zorder=3)
    _name_homes(ax, geography, points[~points.index.duplicated()])
    return _chart(ax, "", f"Map of the places where agent {person.number} has lived")


def _map(model: WatchedModel, part: Part, measure: str, scale: str, size: tuple) -> Chart:
    def values(at_end: bool) -> pd.Series:
        counts = model.by_place("change" if scale == "change" else measure, part, at_end)
        if scale == "effect" and model.twin is not None:
            return counts - model.twin.by_place(measure, part, at_end)
        return counts

    # The scale is that of the run's last day, so that a colour means the same in every frame.
    final = values(at_end=True)
    is_mapped = geography_of(model.source).can_be_mapped
    ax = (
        _axes(size, left=0.1, bottom=0.8, top=0.2)
        if is_mapped
        else _axes(size, left=1.9, bottom=0.7)
    )
    viz.place_map(
        values(at_end=False),
        measure,
        places=model.source,
        per=1000 if scale == "per_head" else None,
        difference=scale in ("change", "effect") or bool((final < 0).any()),
        limit=None if scale == "per_head" else max(final.abs().max(), 1),
        ax=ax,
    )
    name = tidy.title_of(measure) + " so far" * (measure != "stock")
    titles = {"change": f"{name}: change since the start", "effect": f"{name}: effect of shocks"}
    return _chart(ax, titles.get(scale, name), f"Map by place on {model.date}")


def _series(model: WatchedModel, part: Part, measure: str, size: tuple) -> Chart:
    def line(run: WatchedModel) -> pd.Series:
        totals = run.by_date(measure, part)
        return totals if measure == "stock" else totals.diff().iloc[1:]

    ax, scenario = _axes(size, left=1.0, bottom=0.5), model.source
    title = tidy.title_of(measure) + (" over time" if measure == "stock" else " a day")
    if measure != "stock" and model.day == 0:
        ax.set_axis_off()
        style.write(ax, "Nothing yet: press play.", (0.5, 0.5), ha="center", color=style.MUTED)
    else:
        twin = model.twin and line(model.twin)
        start = None if measure == "stock" else scenario.start
        viz.fan_chart(line(model), measure, baseline=twin, start=start, names=_NAMES, ax=ax)
        eve, morrow = scenario.start - dt.timedelta(1), scenario.end + dt.timedelta(1)
        ax.set_xlim(np.datetime64(eve), np.datetime64(morrow))  # type: ignore[arg-type]
        ax.set_ylabel("People" if measure == "stock" else "People a day")
    return _chart(ax, title, f"Line chart up to {model.date}" + ", and the twin" * bool(model.twin))


def _ages(model: WatchedModel, part: Part, measure: str, size: tuple) -> Chart:
    """Without cohorts, the largest places stand in."""
    cohorts = model.source.resolved.labels.dimensions["cohort"]
    if len(cohorts) == 1:
        ax = _axes(size, left=1.6, bottom=0.65)
        viz.ranking(model.by_place(measure, part), measure, places=model.source, most=8, ax=ax)
        return _chart(ax, "Leading places", "Bar chart")
    longest = max(len(style.shortened(cohort, 18).encode("utf-8")) for cohort in cohorts)
    room = 0.075 * min(longest, 20)
    if measure in ("arrivals", "exits", "net"):
        ax = _axes(size, left=0.9, bottom=0.55 + 0.65 * room * (longest > 7), top=0.55)
        flows = {flow: model.by_cohort(flow, part) for flow in ("arrivals", "exits")}
        viz.flows_by_age(pd.DataFrame(flows), ax=ax)
        return _chart(ax, "Flows so far by age", "Bar chart")
    ax = _axes(size, left=0.55 + room, bottom=0.55, top=0.55)
    twin = model.twin and model.twin.by_cohort("stock", part)
    viz.age_structure(model.by_cohort("stock", part), baseline=twin, names=_NAMES, ax=ax)
    return _chart(ax, "Age structure", "Bar chart")


def _draw_backdrop(ax: Axes, geography: Geography, homes: pd.DataFrame) -> None:
    """All places in grey, seen from near enough to tell the homes apart."""
    outlines = list(geography.outlines.values())
    if outlines:
        ax.add_collection(PathCollection(outlines, facecolors=style.FAINT, edgecolors="white"))
    else:
        ax.scatter(geography.points["x"], geography.points["y"], 9, "#CBD2D9", linewidths=0)
    country = (geography.points.max() - geography.points.min()).max() or 1
    own = (homes.max() - homes.min()).max()
    half = 0.7 * max(own, country / 25) if own else 0.4 * country
    x, y = (homes.max() + homes.min()) / 2
    ax.set(xlim=(x - 1.44 * half, x + 1.44 * half), ylim=(y - half, y + half), aspect="equal")
    ax.set_axis_off()


def _name_homes(ax: Axes, geography: Geography, homes: pd.DataFrame) -> None:
    """Every other name goes below its point, so that neighbours' names stay apart."""
    backing = {"facecolor": "white", "alpha": 0.75, "linewidth": 0, "pad": 1}
    for at, (place, point) in enumerate(homes.sort_values("y").iterrows()):
        name, offset = style.shortened(geography.names[place]), (0, 12 if at % 2 else -12)
        style.write(ax, name, tuple(point), offset, ha="center", bbox=backing)


def _axes(size: tuple[float, float], left: float, bottom: float, top: float = 0.35) -> Axes:
    """Margins are inches. Working them out for each frame would double its cost."""
    width, height = size
    box = left / width, bottom / height, 1 - (left + 0.25) / width, 1 - (bottom + top) / height
    return Figure(size, _DPI, facecolor="white").add_axes(box)


def _chart(ax: Axes, title: str, kind: str) -> Chart:
    figure = style.figure_of(ax)
    look = {"va": "top", "color": style.INK, "fontsize": style.TEXT_SIZE, "fontweight": "bold"}
    figure.text(0.05 / figure.get_figwidth(), 1 - 0.06 / figure.get_figheight(), title, **look)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    png = io.BytesIO()
    # It never leaves the machine, so speed matters more than size.
    Image.fromarray(np.asarray(canvas.buffer_rgba())).save(png, "png", compress_level=1)
    return Chart(png.getvalue(), ". ".join(filter(None, [title, kind])))
