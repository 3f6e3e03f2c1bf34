"""Plots of counts over time."""

import datetime as dt
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import date2num
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from migrasim.exceptions import InputError
from migrasim.viz import style, tidy
from migrasim.viz.numbers import date_axis, number_axis

_BANDS = (("q05", "q95"), ("q25", "q75"))
_SHADE = 0.2
# The 50% band needs a row for each replicate and date.
_MOST_DRAWS = 1_000_000


def fan_chart(
    table: tidy.Table,
    measure: str = "stock",
    *,
    by: str | None = None,
    baseline: "tidy.Table | None" = None,
    start: dt.date | str | None = None,
    names: tuple[str, str] = ("Scenario", "Baseline"),
    ax: Axes | None = None,
) -> Figure:
    """Plot the mean over time, inside the bands that hold 50% and 90% of the replicates.

    Args:
        table: Results, or a table by `date`.
        measure: The measure to plot, such as `stock`, `arrivals` or `net`.
        by: A key whose six largest labels each get a line. The default is any further key of the
            table.
        baseline: Results or a table to compare with, which is drawn dashed.
        start: The run's first day. With it, flows are drawn per day, so that short periods do not
            look like dips. Results know their own.
        names: The legend's names for `table` and `baseline`.
        ax: The axes to draw on. The default is a new figure.

    Returns:
        The matplotlib figure.

    Examples:
        >>> import migrasim
        >>> results = migrasim.run("austria", replicates=2)
        >>> figure = migrasim.viz.fan_chart(results, "arrivals", by="nationality")
    """
    start = getattr(table, "start", None) if start is None and not tidy.is_pandas(table) else start
    lines = _lines(table, measure, by, start)
    baselines = {} if baseline is None else _lines(baseline, measure, by, start)
    shown = sorted(lines, key=lambda label: -lines[label]["mean"].abs().mean())[: len(style.SERIES)]
    colours = style.SERIES if shown != [""] else [style.MEASURE_COLOURS.get(measure, style.BLUE)]
    ax = style.axes(ax)
    entries: list[tuple[Any, str]] = []
    for label, colour in zip(shown, colours, strict=False):
        if label in baselines:
            _fan(ax, baselines[label], colour if label else style.GREY, dashed=True)
        entries.append(
            (_fan(ax, lines[label], colour), label or (names[0] if baselines else "Mean"))
        )
    if baselines:
        entries.append((Line2D([], [], color=style.GREY, linestyle=(0, (3, 2))), names[1]))
    entries += _band_entries(lines[shown[0]], colours[0] if shown == [""] else style.GREY)
    if len(entries) > 1 or shown != [""]:
        style.legend(ax, entries)
    unit = "people" if measure == "stock" else "people a day" if start else "people a period"
    number_axis(ax.yaxis, tidy.with_unit(measure, unit))
    if measure in tidy.FLOWS or ax.dataLim.y0 < 0:
        _from_zero(ax)
    ax.margins(x=0.01)
    _date_axis(ax)
    if len(lines) > len(shown):
        style.footnote(ax, f"The {len(shown)} largest of {len(lines):,}")
    return style.figure_of(ax)


def cumulative_flows(
    band: pd.DataFrame, measure: str = "arrivals", *, most: int = 6, ax: Axes | None = None
) -> Figure:
    """Plot each group's cumulative flow against the band that a constant rate allows.

    Args:
        band: A table from `forecast.constant_rate_band`.
        measure: The flow that the table counts, for the axis title.
        most: How many groups to show, from the largest down. Six is the limit.
        ax: The axes to draw on. The default is a new figure.

    Returns:
        The matplotlib figure.

    Examples:
        >>> import migrasim
        >>> import pandas as pd
        >>> made_up = {"observed": [9, 22], "expected": [10, 20], "low": [5, 13], "high": [15, 28]}
        >>> band = pd.DataFrame(made_up).assign(date=["2024-01-31", "2024-02-29"])
        >>> figure = migrasim.viz.cumulative_flows(band)
    """
    columns = ["date", "observed", "expected", "low", "high"]
    frame = tidy.frame_of(band, [])
    tidy.need_columns(frame, columns, "Make it with forecast.constant_rate_band.")
    groups = _split(frame, tidy.other_keys(frame, columns))
    totals = pd.DataFrame(
        {"mean": {label: rows["observed"].max() for label, rows in groups.items()}}
    )
    shown = tidy.largest(totals, min(most, len(style.SERIES))).index
    ax = style.axes(ax)
    entries: list[tuple[Any, str]] = []
    for label, colour in zip(shown, style.SERIES, strict=False):
        rows = groups[label].sort_values("date")
        days = date2num(pd.to_datetime(rows["date"]).to_numpy())
        ax.fill_between(days, rows["low"], rows["high"], color=colour, alpha=_SHADE, linewidth=0)
        ax.plot(days, rows["expected"], color=colour, linewidth=1, linestyle=(0, (3, 2)))
        (line,) = ax.plot(days, rows["observed"], color=colour, linewidth=1.8)
        entries.append((line, label or "Observed"))
    dashes = Line2D([], [], color=style.MUTED, linewidth=1, linestyle=(0, (3, 2)))
    shade = Patch(color=style.GREY, alpha=0.3, linewidth=0)
    style.legend(ax, [*entries, ((shade, dashes), "Constant rate")])
    number_axis(ax.yaxis, f"Cumulative {tidy.title_of(measure).lower()} (people)")
    ax.set_ylim(bottom=0)
    ax.margins(x=0.01)
    _date_axis(ax)
    if len(groups) > len(shown):
        style.footnote(ax, f"The {len(shown)} largest of {len(groups):,}")
    return style.figure_of(ax)


def _lines(
    table: tidy.Table, measure: str, by: str | None, start: dt.date | str | None
) -> dict[str, pd.DataFrame]:
    """Return the estimates for each line by its label, with their dates as numbers in `x`."""
    keys = ["date", *([by] if by else [])]
    if tidy.is_pandas(table) or by or table.replicates * table.days > _MOST_DRAWS:
        frame = tidy.frame_of(table, keys, measure)
    else:
        frame = table.table(keys, each_replicate=True)
    tidy.need_columns(frame, ["date"], "Make it with by='date'.")
    if not by:
        keys += [key for key in tidy.other_keys(frame, keys) if frame[key].nunique() > 1][:1]
    rows = tidy.estimates(frame, keys, measure)
    rows["x"] = date2num(pd.to_datetime(rows["date"]).to_numpy())
    lines = {
        label: part.drop(columns=keys).sort_values("x")
        for label, part in _split(rows, keys[1:]).items()
    }
    if start is None:
        return lines
    eve = float(date2num(pd.Timestamp(start))) - 1
    if eve >= rows["x"].min():
        raise InputError(f"`start` is {start}, which is after the table's first date.")
    if measure in tidy.FLOWS:
        return {label: _per_day(part, eve) for label, part in lines.items()}
    if measure == "stock" and "net" in tidy.measures_of(frame):
        firsts = _first_stocks(frame, keys)
        return {label: _with_first_stock(part, eve, firsts[label]) for label, part in lines.items()}
    return lines


def _split(rows: pd.DataFrame, keys: list[str]) -> dict[str, pd.DataFrame]:
    if not keys:
        return {"": rows}
    groups = rows.groupby(keys, sort=False, observed=True)
    return {", ".join(map(str, labels)): part for labels, part in groups}


def _per_day(rows: pd.DataFrame, eve: float) -> pd.DataFrame:
    """Turn each period's flow into a rate per day, with a row for both ends of the period."""
    edges = np.append(eve, rows["x"])
    rates = rows.div(np.diff(edges), axis=0)
    return rates.iloc[np.arange(len(rows)).repeat(2)].assign(x=edges.repeat(2)[1:-1] + 1)


def _first_stocks(frame: pd.DataFrame, keys: list[str]) -> dict[str, float]:
    """Return each line's stock at the start: that after the first period, less its flows."""
    first = frame[frame["date"] == frame["date"].min()]
    signs = {"stock": 1, "net": -1, "moves_in": -1, "moves_out": 1, "net_ageing": -1}
    parts = [
        tidy.estimates(first, keys, name).assign(sign=signs[name])
        for name in tidy.measures_of(frame)
        if name in signs
    ]
    groups = _split(pd.concat(parts), keys[1:])
    return {label: float(rows["mean"] @ rows["sign"]) for label, rows in groups.items()}


def _with_first_stock(rows: pd.DataFrame, eve: float, stock: float) -> pd.DataFrame:
    """Put the stock at the start in front, and move each later count to the end of its day."""
    first = pd.DataFrame([dict.fromkeys(rows.columns, round(stock, 6)) | {"x": eve}])
    rows = pd.concat([first, rows], ignore_index=True)
    return rows.assign(x=rows["x"] + 1)


def _fan(ax: Axes, rows: pd.DataFrame, colour: str, dashed: bool = False) -> Line2D:
    for low, high in _BANDS[: 1 if dashed else 2]:
        if low in rows and high in rows:
            width = 8 * (len(rows) == 1)  # a single date has no area to fill
            ax.fill_between(rows["x"], rows[low], rows[high], color=colour, alpha=_SHADE, lw=width)
    (line,) = ax.plot(
        rows["x"].to_numpy(),
        rows["mean"].to_numpy(),
        color=colour,
        linewidth=1.4 if dashed or len(rows) > 300 else 1.8,
        linestyle=(0, (3, 2)) if dashed else "-",
        marker="o" if len(rows) == 1 else "",
    )
    return line


def _band_entries(rows: pd.DataFrame, colour: str) -> list[tuple[Any, str]]:
    bands = (("q25", 0.36, "50%"), ("q05", _SHADE, "90% interval"))
    return [
        (Patch(color=colour, alpha=alpha, linewidth=0), title)
        for column, alpha, title in bands
        if column in rows
    ]


def _from_zero(ax: Axes) -> None:
    low, high = ax.dataLim.intervaly
    if low < 0:
        ax.axhline(0, color=style.GREY, linewidth=0.8, zorder=1)
    else:
        ax.set_ylim(0, 1.08 * high if high > 0 else 1)


def _date_axis(ax: Axes) -> None:
    first, last = ax.dataLim.intervalx
    if first == last:
        ax.set_xlim(first - 1, last + 1)
    ax.xaxis.update_units(np.datetime64("2000-01-01"))  # so that callers can add dates
    date_axis(ax)
