"""Bar charts that rank groups or places."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from migrasim.exceptions import InputError
from migrasim.viz import style, tidy
from migrasim.viz.geography import Places, geography_of
from migrasim.viz.numbers import number_axis, people, significant


def ranking(
    table: tidy.Table,
    measure: str = "arrivals",
    *,
    by: str | None = None,
    places: "Places | None" = None,
    most: int = 12,
    ax: Axes | None = None,
) -> Figure:
    """Plot a bar, with its 90% interval, for each of the labels that lie farthest from zero.

    Args:
        table: Results, a table with a column of labels, or a Series indexed by label.
        measure: The measure to rank by, such as `arrivals`, `net` or `stock`.
        by: The key whose labels are ranked. Results are split by nationality unless it is given.
        places: A scenario, results or a table of places, which gives the names for place codes.
        most: The largest number of bars.
        ax: The axes to draw on. The default is a new figure.

    Returns:
        The matplotlib figure.

    Examples:
        >>> import migrasim
        >>> results = migrasim.run("austria", replicates=2)
        >>> figure = migrasim.viz.ranking(results, "net", by="state")
    """
    if not tidy.is_pandas(table):
        by, places = by or "nationality", table if places is None else places
    frame = tidy.frame_of(table, [by] if by else [], measure)
    key = tidy.further_key(frame, [], by)
    rows = tidy.estimates(frame, [key], measure).set_index(key)
    if key == "place" and places is not None:
        rows = rows.rename(geography_of(places).names.to_dict())
    colour = style.MEASURE_COLOURS.get(measure, style.BLUE)
    return draw_ranking(ax, rows, tidy.with_unit(measure), most, colour)


def half_lives(
    table: tidy.Table, *, by: str | None = None, most: int = 30, ax: Axes | None = None
) -> Figure:
    """Plot the years until half of each group has left, shortest first.

    Groups that nobody leaves are counted in a footnote.

    Args:
        table: Results, a table from `analysis.turnover`, or a Series of years.
        by: The key that defines the groups. Results are split by nationality unless it is given.
        most: The largest number of bars.
        ax: The axes to draw on. The default is a new figure.

    Returns:
        The matplotlib figure.

    Examples:
        >>> import migrasim
        >>> results = migrasim.run("austria", replicates=2)
        >>> figure = migrasim.viz.half_lives(results)
    """
    measure = "half_life_years"
    if not tidy.is_pandas(table):
        from migrasim.analysis import turnover

        table = turnover(table, by or "nationality")
    frame = tidy.frame_of(table, [by] if by else [], measure)
    key = tidy.further_key(frame, [], by)
    rows = tidy.estimates(frame, [key], measure).set_index(key)
    ending = rows[np.isfinite(rows["mean"])]
    if ending.empty:
        raise InputError("Nobody leaves, so there is no half-life to draw.")
    shown = ending.loc[tidy.largest(1 / ending[["mean"]], most).index]
    ax = style.axes(ax, style.rows_size(len(shown)), grid="x")
    draw_bars(ax, shown, style.ORANGE, [significant(years, 3) for years in shown["mean"]])
    number_axis(ax.xaxis, "Years until half have left")
    notes = [f"The {len(shown)} shortest of {len(ending):,}"] * (len(shown) < len(ending))
    notes += [f"{len(rows) - len(ending):,} with no exits left out"] * (len(ending) < len(rows))
    style.footnote(ax, "; ".join(notes))
    return style.figure_of(ax)


def draw_ranking(ax: Axes | None, rows: pd.DataFrame, title: str, most: int, colour: str) -> Figure:
    """Draw the `most` largest of `rows`, which are `tidy.estimates` indexed by label."""
    shown = tidy.largest(rows, most)
    ax = style.axes(ax, style.rows_size(len(shown)), grid="x")
    has_losses = bool((shown["mean"] < 0).any())
    colours = np.where(shown["mean"] < 0, style.ORANGE, style.BLUE) if has_losses else colour
    draw_bars(ax, shown, colours, [people(mean, has_losses) for mean in shown["mean"]])
    number_axis(ax.xaxis, title, ticks=int(0.9 * style.width_of(ax)))
    if len(shown) < len(rows):
        style.footnote(ax, f"The {len(shown)} largest of {len(rows):,}")
    return style.figure_of(ax)


def draw_bars(
    ax: Axes, rows: pd.DataFrame, colours: Any, texts: list[str], clear_of: Any = None
) -> None:
    """Draw a bar for each row, with its text to the right of its interval and of `clear_of`."""
    at, means = np.arange(len(rows)), rows["mean"].to_numpy()
    ax.barh(at, means, 0.68, color=colours, alpha=0.85, linewidth=0)
    lows, highs = (rows.get(name, rows["mean"]).to_numpy() for name in ("q05", "q95"))
    highs = np.where(np.isfinite(highs), highs, means)
    if "q05" in rows:
        ax.hlines(at, lows, highs, color=style.INK, linewidth=1.1)
    ends = np.fmax(np.fmax(highs, means), 0 if clear_of is None else clear_of)
    for row, end, text in zip(at, ends, texts, strict=True):
        style.write(ax, text, (end, row), (4, 0)).set_in_layout(False)
    ax.axvline(0, color=style.GREY, linewidth=0.8)
    low, high = np.nanmin([0, *lows, *means]), ends.max(initial=0)
    span = high - low or 1
    room = 0.15 * (1 + max(map(len, texts), default=0)) / style.width_of(ax)
    ax.set_xlim(low - 0.03 * span * (low < 0), low + span * (1 + room))
    style.name_rows(ax, list(rows.index))
