"""Naming on the map the places that the visitor has chosen, and those that a shock strikes."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection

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
    """Outlines or rings the largest of them, and names the very largest over the names nearby."""
    geography = geography_of(model.source)
    points = geography.points.loc[places_that_matter(model, part)].dropna()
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
