"""Naming on the map the places that the visitor has chosen, and those that a shock strikes."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from migrasim.viz import style
from migrasim.viz.geography import geography_of
from migrasim.viz.live.watched import Part, WatchedModel
from migrasim.viz.numbers import isolated, significant

_MOST_NAMES = 4
_MOST_RINGS = 30
_LINE = 13  # points between two names


def places_that_matter(model: WatchedModel, part: Part) -> list[str]:
    labels = model.source.resolved.labels
    selections = [part, *(shock.model_extra or {} for shock in model.source.inputs.settings.shocks)]
    found: list[str] = []
    for selection in selections:
        chosen = model.chosen({key: selection.get(key, ()) for key in labels.place_keys})[1]
        found += [] if chosen.all() else labels.places["place"][chosen].tolist()
    return list(dict.fromkeys(found))


def mark_places(ax: Axes, model: WatchedModel, part: Part, values: pd.Series) -> None:
    """Rings the largest of them, and names the very largest in place of the names nearby."""
    geography = geography_of(model.source)
    points = geography.points.loc[places_that_matter(model, part)].dropna()
    points = points.loc[values[points.index].abs().fillna(0).nlargest(_MOST_RINGS).index]
    if points.empty:
        return
    look: dict[str, Any] = {
        "facecolors": "none",
        "edgecolors": style.INK,
        "linewidths": 0.9,
        "zorder": 4,
    }
    ax.scatter(points["x"], points["y"], 26, clip_on=False, **look)
    ax.apply_aspect()
    backing = {"facecolor": "white", "alpha": 0.85, "linewidth": 0, "pad": 1}
    others = list(ax.texts)
    written: list[Any] = []
    for place, point in points.head(_MOST_NAMES).iterrows():
        text = f"{isolated(style.shortened(geography.names[place]))}: {significant(values[place])}"
        if any(_collide(ax, each, tuple(point), text) for each in written):
            continue
        for other in [each for each in others if _collide(ax, each, tuple(point), text)]:
            others.remove(other)
            other.remove()
        options = {"ha": "center", "weight": "bold", "fontsize": 8, "bbox": backing, "zorder": 5}
        written.append(style.write(ax, text, tuple(point), (0, _LINE), **options))


def _collide(ax: Axes, written: Any, point: tuple, text: str) -> bool:
    there, here = ax.transData.transform([written.xy, point])
    across, up = np.abs(there - here) * 72 / ax.figure.dpi
    letters = style.letters(text) + style.letters(written.get_text())
    return bool(across < 2.9 * letters and up < 1.6 * _LINE)
