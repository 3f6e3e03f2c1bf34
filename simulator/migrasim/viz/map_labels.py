"""What is written on a map: its scale, and the names of places."""

import numpy as np
import pandas as pd
from matplotlib import patheffects, ticker
from matplotlib.axes import Axes

from migrasim.viz import style
from migrasim.viz.geography import Geography
from migrasim.viz.numbers import isolated, significant

FEW = 12
"""So few places are all named, with their values."""
_MOST_NAMES = 8


def draw_scale(ax: Axes, left: float, bottom: float, width: float) -> None:
    ticks = ticker.MaxNLocator(8, steps=[1, 2, 5, 10]).tick_values(0, width)
    length, x = ticks[1] - ticks[0], left + 0.01 * width
    ax.plot([x, x + length], [bottom] * 2, color=style.GREY, linewidth=1.2, clip_on=False)
    text = f"{significant(length)} km"
    style.write(ax, text, (x, bottom), (0, 3), va="bottom", color=style.MUTED, fontsize=8)


def name_places(
    ax: Axes, geography: Geography, values: pd.Series, sizes: pd.Series, radii: pd.Series
) -> None:
    """The places of the largest `sizes`. `radii` are those of their circles, in points."""
    largest = sizes.fillna(0).nlargest(40).index
    labels = {place: style.shortened(geography.names[place]) for place in largest}
    if len(geography.names) <= FEW:
        labels = {at: f"{isolated(name)}: {significant(values[at])}" for at, name in labels.items()}
    _write_apart(ax, geography, labels, radii)


def _write_apart(ax: Axes, geography: Geography, labels: dict[str, str], radii: pd.Series) -> None:
    """In the order given, above each place or else below it, as far as they do not collide."""
    (left, right), (bottom, top) = ax.get_xlim(), ax.get_ylim()
    height = style.figure_of(ax).get_figheight() * ax.get_position(original=True).height
    km_per_point = max((right - left) / style.width_of(ax), (top - bottom) / height) / 72
    most = FEW if len(geography.names) <= FEW else _MOST_NAMES
    # On a crowded map the names keep apart, so that they spread over all of it.
    gap, sides = (22, [1]) if len(geography.names) > 300 else (12, [1, -1])
    halo = [patheffects.withStroke(linewidth=2.2, foreground="white", alpha=0.85)]
    taken: list[tuple[float, float, float]] = []
    points = geography.points.loc[list(labels)].to_numpy()
    for (place, label), point in zip(labels.items(), points, strict=True):
        if len(taken) == most:
            return
        x, y = point / km_per_point
        half, edges = 2.7 * (style.letters(label) + 1), np.array([left, right]) / km_per_point
        middle = np.clip(x, *(edges + np.array([half, -half]))) if 4 * half < np.ptp(edges) else x
        for rise in np.multiply(sides, 6 + radii.get(place, 1)):
            hits = (abs(middle - a) < half + w and abs(y + rise - b) < gap for a, b, w in taken)
            if not any(hits):
                at, offset = tuple(point), (middle - x, rise)
                text = style.write(ax, label, at, offset, ha="center", fontsize=8)
                text.set(path_effects=halo, in_layout=False)
                taken.append((middle, y + rise, half))
                break
