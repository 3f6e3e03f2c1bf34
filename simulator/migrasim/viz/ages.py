"""Plots of residents and flows by age."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from migrasim.exceptions import Fault, InputError
from migrasim.viz import style, tidy
from migrasim.viz.bars import draw_bars
from migrasim.viz.geography import geography_of
from migrasim.viz.numbers import number_axis, people

_MOST_BARS = 25
_MOST_GRID_ROWS = 40


def flows_by_age(table: tidy.Table, *, ax: Axes | None = None) -> Figure:
    """Plot arrivals, exits and net migration by age cohort, with 90% intervals.

    Args:
        table: Results, or a table by `cohort` with the measures `arrivals` and `exits`.
        ax: The axes to draw on. The default is a new figure.

    Returns:
        The matplotlib figure.

    Examples:
        >>> import migrasim
        >>> results = migrasim.run("austria", replicates=2)
        >>> figure = migrasim.viz.flows_by_age(results)
    """
    frame = tidy.frame_of(table, ["cohort"])
    given = [name for name in ("arrivals", "exits") if name in tidy.measures_of(frame)]
    flows = {name: _by_cohort(frame, name) for name in given or ["arrivals"]}
    flows = {name: rows for name, rows in flows.items() if rows["mean"].any()} or flows
    cohorts = list(next(iter(flows.values())).index)
    at, width = np.arange(len(cohorts), dtype=float), 0.76 / len(flows)
    ax = style.axes(ax)
    entries: list[tuple[Any, str]] = []
    for number, (name, rows) in enumerate(flows.items()):
        colour, x = style.MEASURE_COLOURS[name], at + width * (number - (len(flows) - 1) / 2)
        drawn: Any
        if len(cohorts) > _MOST_BARS:
            x, drawn = at, ax.plot(at, rows["mean"].to_numpy(), color=colour)[0]
        else:
            drawn = ax.bar(x, rows["mean"], 0.94 * width, color=colour, alpha=0.85, linewidth=0)
        _intervals(ax, x, rows)
        entries.append((drawn, tidy.title_of(name)))
    if len(flows) == 2:
        has_net = "measure" not in frame or "net" in tidy.measures_of(frame)
        net = (
            _by_cohort(frame, "net") if has_net else (flows["arrivals"] - flows["exits"])[["mean"]]
        )
        marks = {"marker": "D", "linestyle": "", "markeredgecolor": "white", "markersize": 6.5}
        look: dict[str, Any] = marks if len(cohorts) <= _MOST_BARS else {}
        entries.append((ax.plot(at, net["mean"].to_numpy(), color=style.INK, **look)[0], "Net"))
        _intervals(ax, at, net)
    ax.axhline(0, color=style.GREY, linewidth=0.8)
    ax.set_xlim(min(-0.6, len(at) / 2 - 2), max(len(at) - 0.4, len(at) / 2 + 1))
    _name_cohorts(ax, cohorts)
    style.name_axis(ax.xaxis, "Age cohort")
    number_axis(ax.yaxis, "People")
    style.legend(ax, entries)
    return style.figure_of(ax)


def age_structure(
    table: tidy.Table,
    *,
    baseline: "tidy.Table | None" = None,
    names: tuple[str, str] = ("Scenario", "Baseline"),
    ax: Axes | None = None,
) -> Figure:
    """Plot residents by age cohort as bars, with the oldest at the top.

    Args:
        table: Results, or a table of `stock` by `cohort`.
        baseline: Results or a table to compare with. Its values are marked on the bars.
        names: The legend's names for `table` and `baseline`.
        ax: The axes to draw on. The default is a new figure.

    Returns:
        The matplotlib figure.

    Examples:
        >>> import migrasim
        >>> results = migrasim.run("austria", replicates=2)
        >>> figure = migrasim.viz.age_structure(results)
    """
    rows = _by_cohort(tidy.frame_of(table, ["cohort"], "stock"), "stock")[::-1]
    ax = style.axes(ax, style.rows_size(min(max(len(rows), 8), 18)), grid="x")
    texts = [people(mean) if len(rows) <= _MOST_BARS else "" for mean in rows["mean"]]
    compared = None
    if baseline is not None:
        compared = _by_cohort(tidy.frame_of(baseline, ["cohort"], "stock"), "stock")["mean"]
        compared = compared.reindex(rows.index, fill_value=0).to_numpy()
    draw_bars(ax, rows, style.BLUE, texts, clear_of=compared)
    if compared is not None:
        at = np.arange(len(rows))
        marks = ax.vlines(compared, at - 0.44, at + 0.44, color=style.AMBER, linewidth=2.2)
        style.legend(ax, [(ax.containers[-1][0], names[0]), (marks, names[1])])
    if len(rows) > _MOST_BARS:
        style.name_ticks(ax.yaxis, list(rows.index), ticks=12)
    style.name_axis(ax.yaxis, "Age cohort")
    number_axis(ax.xaxis, tidy.with_unit("stock"), ticks=int(0.9 * style.width_of(ax)))
    return style.figure_of(ax)


def cohort_grid(
    table: tidy.Table, *, by: str | None = None, days: int | None = None, ax: Axes | None = None
) -> Figure:
    """Plot a heat map of arrivals and exits by age cohort and one more key, such as a state.

    Each cell is shaded by its migration effectiveness: net migration over the sum of both flows.

    Args:
        table: Results, or a table by `cohort` and one more key.
        by: The key of the rows. Results are split by place unless it is given.
        days: The length of the period, to show people a day. Results know their own.
        ax: The axes to draw on. The default is a new figure.

    Returns:
        The matplotlib figure.

    Examples:
        >>> import migrasim
        >>> results = migrasim.run("austria", replicates=2)
        >>> figure = migrasim.viz.cohort_grid(results, by="state")
    """
    if not tidy.is_pandas(table):
        by, days = by or "place", days or table.days
    frame = tidy.frame_of(table, [by or "", "cohort"])
    key = tidy.further_key(frame, ["cohort"], by)
    if days is not None and days <= 0:
        raise InputError(Fault(f"`days` is {days}.", mend="Give the length of the period."))
    arrivals, exits = (_grid(frame, key, name) / (days or 1) for name in ("arrivals", "exits"))
    both = arrivals + exits
    kept = tidy.largest(both.sum(axis=1).to_frame("mean"), _MOST_GRID_ROWS).index
    rows, columns = len(kept), both.shape[1]
    size = (min(max(2.4 + 1.0 * columns, style.WIDTH), 12), 1.4 + 0.3 * max(rows, 3))
    ax = style.axes(ax, size, grid="")
    balance = ((arrivals - exits) / both.where(both > 0)).loc[kept].to_numpy()
    colours = colormaps["RdBu"].with_extremes(bad="#F3F4F6")
    edges = np.arange(columns + 1) - 0.5, np.arange(rows + 1) - 0.5
    ax.pcolormesh(*edges, balance, cmap=colours, vmin=-1.2, vmax=1.2, edgecolors="white")
    if style.width_of(ax) / (columns + 2) > 0.6:
        for (row, column), value in np.ndenumerate(arrivals.loc[kept].to_numpy()):
            text = f"{people(value)} | {people(exits.loc[kept[row]].iloc[column])}"
            ink = "white" if abs(balance[row, column]) > 0.72 else style.INK
            style.write(
                ax, text, (column, row), ha="center", fontsize=8, color=ink, in_layout=False
            )
    has_names = key == "place" and not tidy.is_pandas(table)
    style.name_rows(ax, list(geography_of(table).names[kept] if has_names else kept))
    ax.set_ylim(rows - 0.5, -0.5)
    _name_cohorts(ax, list(both.columns))
    style.name_axis(ax.xaxis, f"Age cohort. Arrivals | exits, in people{' a day' * bool(days)}")
    shades = {0.92: "Only arrivals", 0.5: "In balance", 0.08: "Only exits"}
    patches = [Patch(facecolor=colours(at), edgecolor=style.FAINT) for at in shades]
    style.legend(ax, list(zip(patches, shades.values(), strict=True)))
    if rows < len(both):
        style.footnote(ax, f"The {rows} largest of {len(both):,}")
    return style.figure_of(ax)


def _by_cohort(frame: pd.DataFrame, measure: str) -> pd.DataFrame:
    rows = tidy.estimates(frame, ["cohort"], measure).set_index("cohort")
    return rows.loc[tidy.by_age(frame["cohort"])]


def _grid(frame: pd.DataFrame, key: str, measure: str) -> pd.DataFrame:
    cells = tidy.estimates(frame, [key, "cohort"], measure)
    grid = cells.pivot(index=key, columns="cohort", values="mean")
    return grid[tidy.by_age(frame["cohort"])].fillna(0)


def _intervals(ax: Axes, x: Any, rows: pd.DataFrame) -> None:
    if "q05" in rows:
        ax.vlines(x, rows["q05"], rows["q95"], color=style.INK, linewidth=1)


def _name_cohorts(ax: Axes, cohorts: list[str]) -> None:
    """Label the x axis with cohorts: thin short labels until they fit, and slant long ones."""
    letters = 9.5 * style.width_of(ax)
    longest = max(style.letters(str(cohort)) for cohort in cohorts)
    if (longest + 1) * len(cohorts) <= letters or longest <= 7:
        style.name_ticks(ax.xaxis, cohorts, longest, int(letters / (longest + 1)))
        return
    style.name_ticks(ax.xaxis, cohorts, 18, 16)
    for label in ax.get_xticklabels():
        label.set(rotation=30, horizontalalignment="right", rotation_mode="anchor")
