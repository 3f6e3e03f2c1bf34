"""One agent's homes among all places."""

from itertools import pairwise

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection

from migrasim.viz import style
from migrasim.viz.geography import Geography
from migrasim.viz.live.people import Person
from migrasim.viz.live.sheets import Chart, Format, Sheet

_FORMAT = Format((5.6, 4.2), top=0.1, right=0.1)
_NEIGHBOURS = 10
_SHAPE = np.array([5.4 / 4, 1])


def path_map(geography: Geography, person: Person) -> Chart | None:
    """Moves are coloured as in the motifs. None where a home cannot be mapped."""
    homes = person.history["place"].astype(str)
    points = geography.points.loc[homes[homes != homes.shift()].tolist()]
    if not geography.can_be_mapped or points.isna().any(axis=None):
        return None
    sheet = Sheet()
    ax = style.axes(sheet.blank(_FORMAT, "path"), grid="")
    _draw_places(ax, geography)
    _zoom(ax, points if len(points) > 1 else geography.points, geography)
    for at, (start, end) in enumerate(pairwise(points.itertuples(index=False, name=None)), start=1):
        colour = style.ORANGE if points.index[at] in points.index[:at] else style.BLUE
        look = {"arrowstyle": "-|>", "connectionstyle": "arc3,rad=-0.2", "color": colour}
        ax.annotate("", end, start, arrowprops=look | {"shrinkA": 5, "shrinkB": 5, "lw": 1.4})
    ax.scatter(points["x"], points["y"], 45, style.INK, edgecolors="white", zorder=3)
    _name_homes(ax, geography, points[~points.index.duplicated()])
    return sheet.chart("", f"Map of the places where agent {person.number} has lived")


def _draw_places(ax: Axes, geography: Geography) -> None:
    if outlines := list(geography.outlines.values()):
        ax.add_collection(PathCollection(outlines, facecolors=style.FAINT, edgecolors="white"))
    else:
        size = 14 if len(geography.points) > 300 else 30
        ax.scatter(geography.points["x"], geography.points["y"], size, "#CBD2D9", linewidths=0)
    ax.set_axis_off()


def _zoom(ax: Axes, shown: pd.DataFrame, geography: Geography) -> None:
    """Near enough to tell the homes apart, with room for their names and some neighbours."""
    middle = (shown.max() + shown.min()).to_numpy() / 2
    distances = np.sort(np.hypot(*(geography.points.dropna().to_numpy() - middle).T))
    least = distances[:_NEIGHBOURS].max() or 1
    half = 0.65 * max(((shown.max() - shown.min()) / _SHAPE).max(), least) * _SHAPE
    (left, bottom), (right, top) = middle - half, middle + half
    ax.set(xlim=(left, right), ylim=(bottom, top))


def _name_homes(ax: Axes, geography: Geography, homes: pd.DataFrame) -> None:
    """Every other name goes below its point, so that neighbours' names stay apart."""
    backing = {"facecolor": "white", "alpha": 0.75, "linewidth": 0, "pad": 1}
    for at, (place, point) in enumerate(homes.sort_values("y").iterrows()):
        name, offset = style.shortened(geography.names[str(place)], 22), (0, 12 if at % 2 else -12)
        style.write(ax, name, tuple(point), offset, ha="center", bbox=backing)
