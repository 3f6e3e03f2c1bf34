"""The map of one agent's homes, and the highlights on the overview's map."""

from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection

from migrasim.apps.dashboard.canvas import Canvas, Chart, Margins
from migrasim.apps.dashboard.model import DashboardModel, Selection
from migrasim.viz import style
from migrasim.viz.geography import MapGeometry, geography_of
from migrasim.viz.live.people import Person
from migrasim.viz.numbers import isolated, significant

_FORMAT = Margins((5.6, 4.2), top=0.1, right=0.1)
_NEIGHBOURS = 10
_SHAPE = np.array([5.4 / 4, 1])
_MOST_NAMES = 4
_MOST_RINGS = 30
_LINE = 13  # points between two names


def path_map(geography: MapGeometry, person: Person) -> Chart | None:
    """Map an agent's moves, coloured as in the motifs. Return None if a home has no location."""
    homes = person.history["place"].astype(str)
    points = geography.points.loc[homes[homes != homes.shift()].tolist()]
    if not geography.can_be_mapped or points.isna().any(axis=None):
        return None
    canvas = Canvas()
    ax = style.axes(canvas.blank(_FORMAT, "path"), grid="")
    _draw_places(ax, geography)
    _zoom(ax, points if len(points) > 1 else geography.points, geography)
    for at, (start, end) in enumerate(pairwise(points.itertuples(index=False, name=None)), start=1):
        colour = style.ORANGE if points.index[at] in points.index[:at] else style.BLUE
        look = {"arrowstyle": "-|>", "connectionstyle": "arc3,rad=-0.2", "color": colour}
        ax.annotate("", end, start, arrowprops=look | {"shrinkA": 5, "shrinkB": 5, "lw": 1.4})
    ax.scatter(points["x"], points["y"], 45, style.INK, edgecolors="white", zorder=3)
    _name_homes(ax, geography, points[~points.index.duplicated()])
    return canvas.chart("", f"Map of the places where agent {person.number} has lived")


def _draw_places(ax: Axes, geography: MapGeometry) -> None:
    if outlines := list(geography.outlines.values()):
        ax.add_collection(PathCollection(outlines, facecolors=style.FAINT, edgecolors="white"))
    else:
        size = 14 if len(geography.points) > 300 else 30
        ax.scatter(geography.points["x"], geography.points["y"], size, "#CBD2D9", linewidths=0)
    ax.set_axis_off()


def _zoom(ax: Axes, shown: pd.DataFrame, geography: MapGeometry) -> None:
    """Zoom in far enough to tell the homes apart, with room for names and some neighbours."""
    middle = (shown.max() + shown.min()).to_numpy() / 2
    distances = np.sort(np.hypot(*(geography.points.dropna().to_numpy() - middle).T))
    least = distances[:_NEIGHBOURS].max() or 1
    half = 0.65 * max(((shown.max() - shown.min()) / _SHAPE).max(), least) * _SHAPE
    (left, bottom), (right, top) = middle - half, middle + half
    ax.set(xlim=(left, right), ylim=(bottom, top))


def _name_homes(ax: Axes, geography: MapGeometry, homes: pd.DataFrame) -> None:
    """Every other name goes below its point, so that neighbours' names stay apart."""
    backing = {"facecolor": "white", "alpha": 0.75, "linewidth": 0, "pad": 1}
    for at, (place, point) in enumerate(homes.sort_values("y").iterrows()):
        name, offset = style.shortened(geography.names[str(place)], 22), (0, 12 if at % 2 else -12)
        style.write(ax, name, tuple(point), offset, ha="center", bbox=backing)


def highlighted_places(model: DashboardModel, selection: Selection) -> list[str]:
    """Return the places that the visitor has selected or that a shock names."""
    labels = model.source.resolved.labels
    selections = [
        selection,
        *(shock.model_extra or {} for shock in model.source.inputs.settings.shocks),
    ]
    found: list[str] = []
    for selection in selections:
        chosen = model.chosen({key: selection.get(key, ()) for key in labels.place_keys})[1]
        found += [] if chosen.all() else labels.places["place"][chosen].tolist()
    return list(dict.fromkeys(found))


def mark_places(ax: Axes, model: DashboardModel, selection: Selection, values: pd.Series) -> None:
    """Outline the highlighted places, and name the largest in place of any names nearby."""
    geography = geography_of(model.source)
    points = geography.points.loc[highlighted_places(model, selection)].dropna()
    points = points.loc[values[points.index].abs().fillna(0).nlargest(_MOST_RINGS).index]
    if points.empty:
        return
    look: dict[str, Any] = {"facecolors": "none", "edgecolors": style.INK, "zorder": 4}
    outlines = {at: geography.outlines[at] for at in points.index if at in geography.outlines}
    ax.add_collection(PathCollection([*outlines.values()], linewidths=1.4, **look), autolim=False)
    rings = points.drop(list(outlines))
    ax.scatter(rings["x"], rings["y"], 26, clip_on=False, linewidths=0.9, **look)
    ax.apply_aspect()
    backing = {"facecolor": "white", "alpha": 0.85, "linewidth": 0, "pad": 1}
    options = {"ha": "center", "weight": "bold", "fontsize": 8, "bbox": backing, "zorder": 5}
    # The key and the scale are texts too, and must stay.
    located = set(geography.points.itertuples(index=False, name=None))
    others = [each for each in ax.texts if _anchor(each) in located]
    written: list[Any] = []
    for place, x, y in points.head(_MOST_NAMES).itertuples(name=None):
        at = (x, y)
        text = f"{isolated(style.shortened(geography.names[place]))}: {significant(values[place])}"
        rises = [0, 7, -7] * (place in outlines) + [_LINE, -_LINE, -1.5 * _LINE]
        free = (up for up in rises if not any(_collide(ax, each, at, up, text) for each in written))
        if (rise := next(free, None)) is None:
            continue
        for other in list(others):
            if _anchor(other) == at or _collide(ax, other, at, rise, text):
                others.remove(other)
                other.remove()
        written.append(style.write(ax, text, at, (0, rise), **options))


def _anchor(written: Any) -> tuple | None:
    return tuple(written.xy) if written.xycoords == "data" else None


def _collide(ax: Axes, written: Any, point: tuple, rise: float, text: str) -> bool:
    there, here = ax.transData.transform([written.xy, point]) * 72 / ax.figure.dpi
    across, up = np.abs(there + written.xyann - here - (0, rise))
    letters = style.letters(text) + style.letters(written.get_text())
    return bool(across < 2.7 * letters and up < _LINE - 1)
