"""Maps of places."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.path import Path
from matplotlib.transforms import IdentityTransform

from migrasim.exceptions import Fault, InputError, suggest
from migrasim.viz import style, tidy
from migrasim.viz.bars import draw_ranking
from migrasim.viz.geography import Boundaries, Geography, Places, geography_of
from migrasim.viz.map_labels import FEW, draw_scale, name_places
from migrasim.viz.numbers import number, some
from migrasim.viz.shading import Shading

_SCHEMES = {"exits": "Oranges", "moves_out": "Oranges"}
# Around a pale circle, and around a dark one.
_RIMS = to_rgba_array(["#52606D80", "#FFFFFFD0"])


class PlaceShapes(PathCollection):
    """Outlines or circles that know their places."""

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
    """The mean in each `place`: on its outline, else on a circle, else in a ranking.

    `places` is a scenario, results or a table of places; `boundaries` is a GeoJSON file. `per=1000`
    gives the count per 1,000 inhabitants. A `difference` is red below zero and blue above, as is
    any table with a negative value. `limit` fixes the top of the scale, to compare several maps.

    >>> import migrasim
    >>> figure = place_map(migrasim.run("austria", replicates=2), "net", per=1000)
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


def _size(geography: Geography) -> tuple[float, float]:
    (left, bottom), (right, top) = _extent(geography)
    tallest = 0.8 if geography.outlines or len(geography.names) > FEW else 0.45
    shape = float(np.clip((top - bottom) / (right - left), 0.4, tallest))
    return style.WIDTH, 0.9 + style.WIDTH * shape


def _check(given: pd.Index, geography: Geography, per: float | None, limit: float | None) -> None:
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
    geography: Geography,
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
    draw_scale(ax, left, bottom, right - left)
    name_places(ax, geography, values, sizes[located], radii)
    return style.figure_of(ax)


def _draw_outlines(ax: Axes, geography: Geography, values: pd.Series, shading: Shading) -> None:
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
    ax: Axes, geography: Geography, values: pd.Series, shading: Shading, shares: pd.Series
) -> pd.Series:
    """Returns each circle's radius in points. The smallest still show where their place is."""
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


def _extent(geography: Geography) -> tuple[tuple[float, float], tuple[float, float]]:
    """With a margin for circles, and never much thinner than wide."""
    corners = [path.vertices for path in geography.outlines.values()]
    points = np.concatenate([geography.points.dropna().to_numpy(), *corners])
    low, high = points.min(axis=0), points.max(axis=0)
    longest = (high - low).max() or 1
    margin = 0.02 if corners or len(points) > 300 else 0.06 if len(points) > 20 else 0.15
    half = np.maximum((high - low) / 2 + margin * longest, 0.2 * longest)
    return tuple((low + high) / 2 - half), tuple((low + high) / 2 + half)
