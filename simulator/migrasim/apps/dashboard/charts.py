"""The three charts of the overview, drawn with the public plots."""

import datetime as dt
from collections.abc import Mapping
from typing import NamedTuple

import pandas as pd
from matplotlib.dates import date2num

from migrasim import viz
from migrasim.apps.dashboard.canvas import Canvas, Chart, Margins, Size
from migrasim.apps.dashboard.maps import mark_places
from migrasim.apps.dashboard.model import DashboardModel, Selection
from migrasim.scenario.loading import Scenario
from migrasim.viz import style, tidy
from migrasim.viz.geography import geography_of

_TITLES = {"naturalised_in": "Naturalised", "joined": "Relatives"}
_NAMES = ("With shocks", "Without")
# The stylesheet lays them out to match.
_SIZES = {
    "wide": [(6.6, 3.7), (3.8, 3.7), (10.4, 2.0)],
    "tall": [(5.2, 5.7), (5.2, 2.85), (5.2, 2.85)],
    "pair": [(5.2, 4.2), (5.2, 4.2)],
    "single": [(10.4, 4.2)],
}


class ChartChoice(NamedTuple):
    """What the visitor has chosen to see."""

    selection: Selection
    measure: str
    scale: str


def measures(model: DashboardModel) -> dict[str, str]:
    """Return the measures that this scenario can change, with their titles."""
    resolved = model.source.resolved
    flows = {*resolved.processes, *(shock.flow for shock in resolved.shocks)}
    offered = {
        "stock": True,
        "arrivals": "arrivals" in flows,
        "exits": "exits" in flows,
        "net": {"arrivals", "exits"} <= flows,
        "moves_in": "moves" in flows,
        "births": "births" in flows,
        "deaths": "deaths" in flows,
        "naturalised_in": "naturalisations" in flows,
        "turned_away": resolved.model.has_limits,
    }
    for kind in resolved.model.further_processes:
        if counter := kind.counts_also or kind.counts_in:
            offered |= {counter: True, "arrivals": offered["arrivals"] or bool(kind.counts_also)}
    return {each: _TITLES.get(each, tidy.title_of(each)) for each in offered if offered[each]}


def map_scales(model: DashboardModel, measure: str) -> dict[str, str]:
    """Return the ways to shade the map, with their titles. The first is the default."""
    scales = {"people": "People"}
    if (geography_of(model.source).populations > 0).any():
        scales["per_head"] = "Per 1,000"
    if measure == "stock":
        scales["change"] = "Change"
    return scales | ({"effect": "Effect of shocks"} if model.baseline else {})


def layout(scenario: Scenario) -> str:
    geography, count = geography_of(scenario), len(_breakdowns(scenario))
    width, height = geography.points.max() - geography.points.min()
    if geography.can_be_mapped and not height < 0.7 * width:
        return "tall"
    return "wide" if count == 2 else "pair" if count else "single"


def overview(
    canvases: Mapping[str, Canvas], model: DashboardModel, view: ChartChoice
) -> dict[str, Chart]:
    """Draw the charts of `_breakdowns` and then the time series, and return them by name."""
    drawers = {"map": _map, "ages": _ages, "nationalities": _nationalities, "leaders": _leaders}
    chosen = {name: drawers[name] for name in _breakdowns(model.source)} | {"series": _series}
    return {
        name: draw(canvases[name], size, model, view)
        for (name, draw), size in zip(chosen.items(), _SIZES[layout(model.source)], strict=True)
    }


def _breakdowns(scenario: Scenario) -> list[str]:
    """Name up to two charts: the map and the ages, or rankings where those cannot be drawn."""
    labels = scenario.resolved.labels
    can_be_drawn = {
        "map": len(labels.places) > 1 or geography_of(scenario).can_be_mapped,
        "ages": len(labels.dimensions["cohort"]) > 1,
        "nationalities": len(labels.dimensions["nationality"]) > 1,
        "leaders": geography_of(scenario).can_be_mapped,
    }
    return [name for name, can in can_be_drawn.items() if can][:2]


def _map(canvas: Canvas, size: Size, model: DashboardModel, view: ChartChoice) -> Chart:
    selection, measure, scale = view

    def values(at_end: bool) -> pd.Series:
        counts = model.by_place("change" if scale == "change" else measure, selection, at_end)
        if scale == "effect" and model.baseline is not None:
            return counts - model.baseline.by_place(measure, selection, at_end)
        return counts

    # The scale is that of the run's last day, so that a colour means the same in every frame.
    final = values(at_end=True).abs()
    # Among thousands of places, the few largest may go over the top.
    limit = None if scale == "per_head" else float(max(final.quantile(0.998), final.max() / 3, 1))
    is_mapped = geography_of(model.source).can_be_mapped
    form = Margins(size, bottom=0.8, top=0.25) if is_mapped else Margins(size, 2.0, 0.7)
    is_difference = scale in ("change", "effect")
    today, ax = values(at_end=False), canvas.blank(form, "map")
    viz.place_map(
        today,
        measure,
        places=model.source,
        per=1000 if scale == "per_head" else None,
        difference=is_difference or None,
        limit=limit,
        ax=ax,
    )
    if is_mapped:
        populations = geography_of(model.source).populations
        per_head = 1000 * today / populations.where(populations > 0)
        mark_places(ax, model, selection, per_head if scale == "per_head" else today)
    name = measures(model)[measure] + " so far" * (measure != "stock")
    titles = {"change": f"{name}: change since the start", "effect": f"{name}: effect of shocks"}
    return canvas.chart(titles.get(scale, name), f"By place, on {model.date}")


def _series(canvas: Canvas, size: Size, model: DashboardModel, view: ChartChoice) -> Chart:
    selection, measure, _ = view
    if list(measures(model)) == ["stock", "moves_in"]:
        measure = "moves_in"  # where nobody comes or goes, the stock is a flat line

    def line(run: DashboardModel) -> pd.Series:
        totals = run.by_date(measure, selection)
        return totals if measure == "stock" else totals.diff().iloc[1:]

    scenario, form = model.source, Margins(size, left=1.05, bottom=0.5)
    title = measures(model)[measure] + (" over time" if measure == "stock" else " a day")
    if measure != "stock" and model.day == 0:
        ax = canvas.blank(form, "words")
        ax.set(xlim=(0, 1), ylim=(0, 1))
        ax.set_axis_off()
        style.write(ax, "Nothing yet: press play.", (0.5, 0.5), ha="center", color=style.MUTED)
        return canvas.chart(title, "Nothing yet")
    ax = canvas.blank(form, (measure, str(selection), model.day > 0))
    baseline = model.baseline and line(model.baseline)
    start = None if measure == "stock" else scenario.start
    viz.fan_chart(line(model), measure, baseline=baseline, start=start, names=_NAMES, ax=ax)
    ax.set_xlim(date2num([scenario.start - dt.timedelta(1), scenario.end + dt.timedelta(1)]))
    ax.set_ylabel("People" if measure == "stock" else "People a day")
    if not ax.dataLim.intervaly.any():
        ax.set_ylim(0, 5)
    canvas.keep_range(ax.yaxis, headroom=0.6)
    compared = ", with shocks and without" if model.baseline else ""
    return canvas.chart(title, f"Up to {model.date}{compared}")


def _ages(canvas: Canvas, size: Size, model: DashboardModel, view: ChartChoice) -> Chart:
    selection, measure, _ = view
    cohorts, kind = model.source.resolved.labels.dimensions["cohort"], (measure, str(selection))
    longest = max(len(cohort) + sum(map(style.is_wide, cohort)) for cohort in cohorts)
    room = 0.078 * min(longest, 19)
    if measure in ("arrivals", "exits", "net"):
        ax = canvas.blank(Margins(size, 0.95, 0.55 + 0.6 * room * (longest > 7), 0.68), kind)
        flows = {flow: model.by_group("cohort", flow, selection) for flow in ("arrivals", "exits")}
        viz.flows_by_age(pd.DataFrame(flows), ax=ax)
        canvas.keep_range(ax.yaxis)
        return canvas.chart("Flows so far by age", f"On {model.date}")
    ax = canvas.blank(Margins(size, 0.45 + room, 0.55, 0.55 + 0.13 * (longest > 7)), kind)
    baseline = model.baseline and model.baseline.by_group("cohort", "stock", selection)
    viz.age_structure(
        model.by_group("cohort", "stock", selection), baseline=baseline, names=_NAMES, ax=ax
    )
    canvas.keep_range(ax.xaxis)
    return canvas.chart("Age structure", f"On {model.date}")


def _nationalities(canvas: Canvas, size: Size, model: DashboardModel, view: ChartChoice) -> Chart:
    _rank(canvas, size, model.by_group("nationality", view.measure, view.selection), model, view)
    return canvas.chart("Leading nationalities", f"On {model.date}")


def _leaders(canvas: Canvas, size: Size, model: DashboardModel, view: ChartChoice) -> Chart:
    counts = model.by_place(view.measure, view.selection)[model.chosen(view.selection)[1]]
    _rank(canvas, size, counts, model, view)
    return canvas.chart("Leading places", f"On {model.date}")


def _rank(
    canvas: Canvas, size: Size, values: pd.Series, model: DashboardModel, view: ChartChoice
) -> None:
    ax = canvas.blank(Margins(size, left=0.32 * size[0], bottom=0.65), str(view))
    viz.ranking(values, view.measure, places=model.source, most=int(3 * size[1]), ax=ax)
    canvas.keep_range(ax.xaxis)
