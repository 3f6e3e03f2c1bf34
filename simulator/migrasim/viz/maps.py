"""Choropleth and circle maps of places, with their names and a scale bar."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import patheffects, ticker
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.path import Path
from matplotlib.transforms import IdentityTransform

from migrasim.exceptions import Fault, InputError, suggest
from migrasim.viz import style, tidy
from migrasim.viz.bars import draw_ranking
from migrasim.viz.geography import Boundaries, MapGeometry, Places, geography_of
from migrasim.viz.numbers import isolated, number, significant, some
from migrasim.viz.shading import Shading

_SCHEMES = {"exits": "Oranges", "moves_out": "Oranges"}
# Around a pale circle, and around a dark one.
_RIMS = to_rgba_array(["#52606D80", "#FFFFFFD0"])
_FEW = 12
"""So few places are all named, with their values."""
_MOST_NAMES = 8


class PlaceShapes(PathCollection):
    """A collection of outlines or circles that remembers the place of each."""

    def __init__(self, places: pd.Index, paths: list[Path], **options: Any) -> None:
        super().__init__(paths, **options)
        self.places = places


def place_map(
    table: tidy.Table,
    measure: str = "arrivals",
    *,
    places: "Places | None" = None,
    boundaries: Boundaries | None = None,
    per: float | None = None,
    difference: bool | None = None,
    limit: float | None = None,
    ax: Axes | None = None,
) -> Figure:
    """Map the mean of a measure in each place.

    Places are drawn as outlines where there are boundaries, and else as circles. Without
    coordinates the result is a ranking.

    Args:
        table: Results, or a table by `place`.
        measure: The measure to map, such as `arrivals`, `net` or `stock`.
        places: A scenario, results or a table of places, which gives names and coordinates.
        boundaries: A GeoJSON file of outlines, or a mapping from place to GeoJSON geometry.
        per: Show the count per this many inhabitants, as in `per=1000`.
        difference: Whether to shade red below zero and blue above. The default is to do so if a
            value is negative.
        limit: The top of the colour scale. Fix it to compare several maps.
        ax: The axes to draw on. The default is a new figure.

    Returns:
        The matplotlib figure.

    Examples:
        >>> import migrasim
        >>> results = migrasim.run("austria", replicates=2)
        >>> figure = migrasim.viz.place_map(results, "net", per=1000)
    """
    frame = tidy.frame_of(table, ["place"], measure)
    rows = tidy.estimates(frame, ["place"], measure).astype({"place": str}).set_index("place")
    if places is None:
        places = frame if tidy.is_pandas(table) else table
    geography = geography_of(places, boundaries)
    _check(rows.index, geography, per, limit)
    title = tidy.with_unit(measure)
    if per is not None:
        populations = geography.populations[rows.index]
        rows = rows.div(populations.where(populations > 0) / per, axis=0)
        inhabitants = "inhabitant" if per == 1 else f"{number(per)} inhabitants"
        title = f"{tidy.title_of(measure)} per {inhabitants}"
    if difference:
        title = f"Difference in {title[0].lower()}{title[1:]}"
    if not geography.can_be_mapped:
        colour = style.MEASURE_COLOURS.get(measure, style.BLUE)
        return draw_ranking(ax, rows.rename(geography.names.to_dict()), title, 15, colour)
    values = rows["mean"].reindex(geography.names.index)
    diverging = bool((values < 0).any()) if difference is None else difference
    shading = Shading.of(values.to_numpy(), diverging, limit, _SCHEMES.get(measure, "Blues"))
    sizes = values.abs() if per is None else geography.populations
    top = limit if limit and not per else sizes.max() or 1
    return _draw(ax, geography, values, shading, sizes / top, title, per is not None)


def _size(geography: MapGeometry) -> tuple[float, float]:
    (left, bottom), (right, top) = _extent(geography)
    tallest = 0.8 if geography.outlines or len(geography.names) > _FEW else 0.45
    shape = float(np.clip((top - bottom) / (right - left), 0.4, tallest))
    return style.WIDTH, 0.9 + style.WIDTH * shape


def _check(given: pd.Index, geography: MapGeometry, per: float | None, limit: float | None) -> None:
    known = geography.names.index
    if len(unknown := given[known.get_indexer(given) < 0]):
        problem = f"The place '{unknown[0]}' is not among the places."
        raise InputError(Fault(problem, mend=suggest(unknown[0], known)))
    if per is not None and not (geography.populations > 0).any():
        mend = "Give `places` with a `population` column."
        raise InputError(Fault("A map per head needs populations.", mend=mend))
    for name, value in (("per", per), ("limit", limit)):
        if value is not None and not 0 < value < np.inf:
            raise InputError(f"`{name}` must be above zero, not {value}.")


def _draw(
    ax: Axes | None,
    geography: MapGeometry,
    values: pd.Series,
    shading: Shading,
    sizes: pd.Series,
    title: str,
    per_head: bool,
) -> Figure:
    ax = style.axes(ax, _size(geography), grid="")
    ax.set_axis_off()
    located = geography.points["x"].notna()
    outlined = values.index.isin(list(geography.outlines))
    notes, radii = [], pd.Series(dtype=float)
    if outlined.any():
        _draw_outlines(ax, geography, values[outlined], shading)
    if (dotted := located & ~outlined).any():
        areas = sizes[dotted] * (0.1 if outlined.any() else 1)
        radii = _draw_circles(ax, geography, values[dotted], shading, areas)
        notes += ["circle area shows population"] * (per_head and not outlined.any())
    notes += ["grey: no value"] * bool(values[located].isna().any())
    notes += [f"{some((~located).sum(), 'place')} not on the map"] * (not located.all())
    (left, bottom), (right, top) = _extent(geography)
    ax.set(xlim=(left, right), ylim=(bottom, top), aspect="equal")
    ax.set_anchor("S")
    note = "; ".join(notes)
    shading.draw_key(ax, f"{title}\n{note[0].upper()}{note[1:]}" if note else title)
    _draw_scale(ax, left, bottom, right - left)
    _name_places(ax, geography, values, sizes[located], radii)
    return style.figure_of(ax)


def _draw_outlines(ax: Axes, geography: MapGeometry, values: pd.Series, shading: Shading) -> None:
    is_dense = len(values) > 300
    shapes = PlaceShapes(
        values.index,
        [geography.outlines[place] for place in values.index],
        facecolors=shading(values.to_numpy()),
        edgecolors="#FFFFFF" if is_dense else style.GREY,
        linewidths=0.12 if is_dense else 0.5,
    )
    ax.add_collection(shapes, autolim=False)


def _draw_circles(
    ax: Axes, geography: MapGeometry, values: pd.Series, shading: Shading, shares: pd.Series
) -> pd.Series:
    """Draw a circle for each place, never too small to see, and return the radii in points."""
    shares = shares.fillna(0).clip(upper=1)
    scale = (style.width_of(ax) / style.WIDTH) ** 2
    smallest = np.clip(16_000 / len(geography.names), 1, 30)
    # Where all places are alike, the circles together must still leave the map open.
    largest = min(800 if len(values) < 300 else 420, 22_000 / max(shares.sum(), 1))
    areas = (shares * largest).clip(lower=smallest)
    # Small circles lie on large ones, but a crowd of mere dots must not riddle them.
    is_dot = (areas < 3 * smallest) & (len(values) > 300)
    areas = scale * areas.iloc[np.lexsort([np.where(is_dot, areas, -areas), ~is_dot])]
    fills = shading(values[areas.index].to_numpy())
    circles = PlaceShapes(
        areas.index,
        [Path.circle(radius=0.5)],
        sizes=areas.to_numpy(),
        offsets=geography.points.loc[areas.index].to_numpy(),
        offset_transform=ax.transData,
        facecolors=fills,
        edgecolors=_RIMS[(fills[:, :3].mean(axis=1) < 0.55).astype(int)],
        linewidths=0.3 if len(values) > 300 else 0.6,
    )
    circles.set(transform=IdentityTransform(), in_layout=False, clip_on=False)
    ax.add_collection(circles, autolim=False)
    return areas**0.5 / 2


def _extent(geography: MapGeometry) -> tuple[tuple[float, float], tuple[float, float]]:
    """Return the map's lower left and upper right corners, with a margin for circles."""
    corners = [path.vertices for path in geography.outlines.values()]
    points = np.concatenate([geography.points.dropna().to_numpy(), *corners])
    low, high = points.min(axis=0), points.max(axis=0)
    longest = (high - low).max() or 1
    margin = 0.02 if corners or len(points) > 300 else 0.06 if len(points) > 20 else 0.15
    half = np.maximum((high - low) / 2 + margin * longest, 0.2 * longest)
    return tuple((low + high) / 2 - half), tuple((low + high) / 2 + half)


def _draw_scale(ax: Axes, left: float, bottom: float, width: float) -> None:
    ticks = ticker.MaxNLocator(8, steps=[1, 2, 5, 10]).tick_values(0, width)
    length, x = ticks[1] - ticks[0], left + 0.01 * width
    ax.plot([x, x + length], [bottom] * 2, color=style.GREY, linewidth=1.2, clip_on=False)
    text = f"{significant(length)} km"
    style.write(ax, text, (x, bottom), (0, 3), va="bottom", color=style.MUTED, fontsize=8)


def _name_places(
    ax: Axes, geography: MapGeometry, values: pd.Series, sizes: pd.Series, radii: pd.Series
) -> None:
    """Label the places with the largest `sizes`. `radii` are those of their circles, in points."""
    largest = sizes.fillna(0).nlargest(40).index
    labels = {place: style.shortened(geography.names[place]) for place in largest}
    if len(geography.names) <= _FEW:
        labels = {at: f"{isolated(name)}: {significant(values[at])}" for at, name in labels.items()}
    _write_apart(ax, geography, labels, radii)


def _write_apart(
    ax: Axes, geography: MapGeometry, labels: dict[str, str], radii: pd.Series
) -> None:
    """Write each label above its place or else below it, and skip any that would collide."""
    (left, right), (bottom, top) = ax.get_xlim(), ax.get_ylim()
    height = style.figure_of(ax).get_figheight() * ax.get_position(original=True).height
    km_per_point = max((right - left) / style.width_of(ax), (top - bottom) / height) / 72
    most = _FEW if len(geography.names) <= _FEW else _MOST_NAMES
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
