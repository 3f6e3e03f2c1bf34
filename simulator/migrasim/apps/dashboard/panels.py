"""The panels that follow the model. Reading Mesa's counter redraws them at each step."""

from collections import defaultdict
from collections.abc import Callable
from functools import partial

import pandas as pd
import solara
from mesa.visualization.utils import update_counter
from solara import v

from migrasim import viz
from migrasim.apps.dashboard import charts
from migrasim.apps.dashboard.canvas import Canvas, Margins
from migrasim.apps.dashboard.maps import path_map
from migrasim.apps.dashboard.model import DashboardModel, Selection
from migrasim.apps.dashboard.widgets import TextInput, picture, table, toggle
from migrasim.exceptions import InputError
from migrasim.viz.geography import geography_of
from migrasim.viz.live.people import Person
from migrasim.viz.numbers import number, percent

_EVENTS = {
    "start": "Was there on the first morning",
    "arrival": "Arrived",
    "move": "Moved",
    "exit": "Left",
    "age": "Entered an older cohort",
    "birth": "Was born",
    "death": "Died",
    "naturalisation": "Was naturalised",
    "return": "Came back",
    "join": "Joined a relative",
    "death_abroad": "Died abroad",
}
_PICKS = {
    "moves_in": ("move", "A mover"),
    "arrivals": ("arrival", "A newcomer"),
    "exits": ("exit", "A leaver"),
    "births": ("birth", "A newborn"),
    "deaths": ("death", "One who died"),
    "naturalised_in": ("naturalisation", "A new citizen"),
    "returns": ("return", "A returner"),
    "joined": ("join", "A relative"),
    "stock": ("start", "A first-day resident"),
}
_NOBODY = "There is no such person yet. Play on, or widen the filters."
_NOT_REAL = "Agents are simulated people, not real ones."
_MOST_MOTIFS = 12


@solara.component
def TotalsPanel(model: DashboardModel, selection: Selection) -> None:
    update_counter.get()
    with model.lock:
        totals = model.totals(selection)
        unshocked = model.baseline.totals(selection) if model.baseline else None
        date, day, diverted = model.date, model.day, model.diverted_arrivals()
    scenario = model.source
    looks = {"many": len(charts.measures(model)) > 6, "under-way": day or model.has_new_shocks}
    with solara.Div(classes=["totals", *(name for name in looks if looks[name])]):
        progress = f"day {day:,} of {scenario.days:,}" if day else "eve of the start"
        _tile("date", f"Replicate {model.replicate}", date.isoformat(), progress)
        for measure, name in charts.measures(model).items():
            remark = "today" if measure == "stock" else "so far"
            if unshocked is not None:
                remark = f"{number(totals[measure] - unshocked[measure], signed=True)} by shocks"
            _tile(measure, name, number(totals[measure]), remark)
    if diverted and diverted[1] > 0:
        there, elsewhere = (number(each, signed=True) for each in diverted)
        solara.Text(
            "People who find their place full go elsewhere. The shocks have changed arrivals by "
            f"{there} in the places that they name, and by {elsewhere} in other places.",
            classes=["aside", "diverted"],
        )


@solara.component
def Overview(model: DashboardModel, selection: Selection) -> None:
    update_counter.get()
    chosen_measure, set_measure = solara.use_state("stock")
    chosen_scale, set_scale = solara.use_state("")
    canvases: dict[str, Canvas] = solara.use_memo(lambda: defaultdict(Canvas), [model])
    measures = charts.measures(model)
    measure = _offered(chosen_measure, measures)
    scales = charts.map_scales(model, measure)
    # Stocks barely change from frame to frame, so a run under way opens on their change.
    scale = _offered(chosen_scale or ("change" if model.day else ""), scales)
    with model.lock:
        drawn = charts.overview(canvases, model, charts.ChartChoice(selection, measure, scale))
    with solara.Div(classes=["bar"]):
        toggle(measures, measure, set_measure)
        if "map" in drawn and len(scales) > 1:
            toggle(scales, scale, set_scale)
    with solara.Div(classes=["charts", charts.layout(model.source)]):
        for area, chart in drawn.items():
            picture(*chart, area)


@solara.component
def Motifs(model: DashboardModel, selection: Selection) -> None:
    update_counter.get()
    with model.lock:
        motifs = model.motifs(selection)
    solara.Text(
        "A motif is a person's places in order: ABA is a move and a return. These count the "
        f"{motifs['people'].sum():,} people who have been present since the start. "
        "The filters choose them by their age, place and other labels at the start.",
        classes=["aside"],
    )
    if len(motifs):
        top = motifs.head(_MOST_MOTIFS)
        canvas = Canvas()
        viz.motif_diagrams(top, ax=canvas.blank(Margins((6.4, 4.4 if len(top) > 4 else 2.6)), ""))
        with solara.Div(classes=["beside"]):
            picture(*canvas.chart("", "Diagrams of the commonest motifs"), "motifs")
            rows = [
                (motif, f"{people:,}", percent(share, 3))
                for motif, people, share in top[["motif", "people", "observed"]].to_numpy()
            ]
            table(["Motif", "People", "Share"], rows)


@solara.component
def OneAgent(model: DashboardModel, selection: Selection) -> None:
    update_counter.get()
    typed, set_typed = solara.use_state("")
    is_lacking, set_lacking = solara.use_state(False)
    picks, set_picks = solara.use_state(0)

    def look_up(text: str | None) -> None:
        set_typed((text or "").strip())

    def pick(event: str) -> None:
        with model.lock:
            show(model.pick(event, selection))

    def show(picked: int | None) -> None:
        set_typed("" if picked is None else str(picked))
        set_lacking(picked is None)
        set_picks(lambda count: count + 1)

    with solara.Div(classes=["bar", "picks"]):
        TextInput("Agent number", typed, look_up, picks)
        solara.Text("or pick at random:")
        for measure, (event, label) in _picks(model).items():
            if measure in charts.measures(model):
                solara.Button(label, lambda event=event: pick(event), outlined=True, small=True)
    if not typed:
        solara.Text(_NOBODY if is_lacking else _NOT_REAL, classes=["aside"])
        return
    try:
        with model.lock:
            person = model.agent(_whole(typed))
    except InputError as error:
        solara.Text(str(error), classes=["aside"])
    else:
        _life(model, person, show)


@solara.component
def AboutPanel(model: DashboardModel) -> None:
    scenario = model.source
    with solara.Div(classes=["about"]):
        paragraphs = [
            scenario.description,
            f"{scenario.start} to {scenario.end}, seed {scenario.seed}. This page plays one "
            f"replicate of {scenario.replicates:,}, so it shows one possible outcome. "
            "For intervals, download the scenario and give it to migrasim run.",
            "With a shock, the page also plays a baseline with the same random draws and no "
            "shocks at all. Reset removes the shocks that were applied here.",
            *(f"Note: {notice}" for notice in scenario.notices),
        ]
        for text in filter(None, paragraphs):
            v.Html(tag="p", children=[text])


def _life(model: DashboardModel, person: Person, show: Callable[[int], None]) -> None:
    names = geography_of(model.source).names
    last = person.history.iloc[-1]
    traits = [
        f"aged {last[key]}" if key == "cohort" and last[key][:1].isdigit() else last[key]
        for key in model.source.resolved.labels.dimensions
        if last[key] != "all"
    ]
    gone = "has died" if last["event"] in ("death", "death_abroad") else "has left"
    state = f"lives in {names[person.place]}" if person.present else gone
    heading = ", ".join([f"Agent {person.number}", *traits]) + f": {state}"
    solara.Text(heading, classes=["person"])
    relatives = [("Mother", person.mother), *(("Child", child) for child in person.children)]
    relatives.append(("Sponsor", person.sponsor))
    with solara.Div(classes=["relatives"]):
        for word, other in relatives:
            if other is not None:
                solara.Button(f"{word}: {other}", partial(show, other), outlined=True, small=True)
    changes = {each.name: each.attribute for each in model.source.inputs.settings.transitions}
    rows = [
        (f"{row['date']:%Y-%m-%d}", _event_text(row, changes), names[row["place"]])
        for _, row in person.history.iterrows()
    ]
    with solara.Div(classes=["beside"]):
        if chart := path_map(geography_of(model.source), person):
            picture(*chart, "path")
        table(["Date", "Event", "Place"], rows)


def _picks(model: DashboardModel) -> dict[str, tuple[str, str]]:
    """Return the event and the label of each button that picks an agent, by its measure."""
    names = (each.name for each in model.source.inputs.settings.transitions)
    return _PICKS | {f"{name}_in": (name, f"After {name.replace('_', ' ')}") for name in names}


def _event_text(row: pd.Series, changes: dict[str, str]) -> str:
    """Describe an event. `changes` has the attribute that each of the transitions changes."""
    if (event := row["event"]) in changes:
        return f"{event.replace('_', ' ').capitalize()}: {row[changes[event]]}"
    return _EVENTS[event]


def _tile(key: str, *lines: str) -> None:
    tags = ("span", "strong", "small")
    children = [v.Html(tag=tag, children=[line]) for tag, line in zip(tags, lines, strict=True)]
    v.Html(tag="div", class_=f"tile {key}", children=children)


def _whole(typed: str) -> int:
    if not (typed.isdecimal() and len(typed) < 19):
        raise InputError("“Agent number” takes a whole number, such as 12.")
    return int(typed)


def _offered(key: str, options: dict[str, str]) -> str:
    return key if key in options else next(iter(options))
