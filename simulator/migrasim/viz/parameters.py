"""Plots of a calibration, and of Sobol' indices."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.ticker import MaxNLocator, PercentFormatter

from migrasim.experiments.calibrating import Calibration
from migrasim.viz import style
from migrasim.viz.numbers import number_axis

_STATISTICS = ("date", "observed", "mean", "sd", "q05", "q50", "q95")


def fit_beside_data(calibration: Calibration, *, most: int = 9) -> Figure:
    """Plot the observed values over the fitted scenario's mean and 90% interval.

    Args:
        calibration: What `calibrate` returns.
        most: The largest number of panels. There is one for each series over time, or for each
            measure if there is only one date. The largest series of each measure come first.

    Returns:
        The matplotlib figure.

    Examples:
        >>> import migrasim
        >>> month = migrasim.load_scenario("colombia", {"days": 30})
        >>> observed = pd.DataFrame({"measure": ["arrivals"], "value": [6000]})
        >>> ranges = {"arrivals.per_day": (0, 900)}
        >>> fitted = migrasim.calibrate(month, ranges, observed, replicates=10)
        >>> figure = migrasim.viz.fit_beside_data(fitted)
    """
    fit = calibration.fit
    keys = [key for key in fit if key not in (*_STATISTICS, "measure")]
    is_dated = "date" in fit and fit["date"].nunique() > 1
    panels = [rows for _, rows in fit.groupby(["measure", *keys * is_dated], sort=False)]
    sizes = pd.Series([rows["observed"].abs().mean() for rows in panels])
    ranks = sizes.groupby([rows["measure"].iloc[0] for rows in panels]).rank(ascending=False)
    shown = [panels[at] for at in sorted(ranks.sort_values(kind="stable").index[:most])]
    grid = _panels(len(shown), 2.3)
    for ax, rows in zip(grid, shown, strict=True):
        labels = [", ".join(filter(None, row)) for row in rows[keys].to_numpy()]
        title = rows["measure"].iloc[0].replace("_", " ").capitalize()
        if is_dated:
            title, rows = ", ".join(filter(None, [title, labels[0]])), rows.sort_values("date")
        at = rows["date"] if is_dated else np.arange(len(rows))
        if is_dated and len(rows) > 1:
            band: Any = ax.fill_between(
                at, rows["q05"], rows["q95"], color=style.BLUE, alpha=0.2, lw=0
            )
            (line,) = ax.plot(at, rows["mean"], color=style.BLUE)
        else:
            band = ax.vlines(at, rows["q05"], rows["q95"], color=style.BLUE, alpha=0.25, lw=8)
            (line,) = ax.plot(at, rows["mean"], "_", color=style.BLUE, markersize=10)
        (dots,) = ax.plot(at, rows["observed"], "o", color=style.INK, markersize=3.5)
        if is_dated:
            ax.xaxis.set_major_locator(locator := dates.AutoDateLocator(minticks=2, maxticks=5))
            ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, show_offset=False))
        else:
            style.name_ticks(ax.xaxis, [each or "All" for each in labels], 18, 20)
            ax.tick_params("x", labelrotation=90 * (len(rows) > 3))
            ax.set_xlim(-0.6, len(rows) - 0.4)
        number_axis(ax.yaxis, "", ticks=4)
        _title(ax, title)
    figure = style.figure_of(grid[0])
    names = ["Observed", "Fitted, with its 90% interval"]
    options: dict[str, Any] = {"ncols": 2, "frameon": False, "fontsize": style.TEXT_SIZE}
    handles: Any = [dots, (band, line)]
    figure.legend(handles, names, loc="outside upper right", **options)
    if len(shown) < len(panels):
        text = f"The {len(shown)} largest of {len(panels):,} series"
        figure.supxlabel(text, color=style.MUTED, fontsize=style.TEXT_SIZE)
    return figure


def posteriors(calibration: Calibration) -> Figure:
    """Plot how likely each value of each parameter is, with its 90% interval and its range.

    Args:
        calibration: What `calibrate` returns.

    Returns:
        The matplotlib figure.

    Examples:
        >>> import migrasim
        >>> month = migrasim.load_scenario("colombia", {"days": 30})
        >>> observed = pd.DataFrame({"measure": ["arrivals"], "value": [6000]})
        >>> ranges = {"arrivals.per_day": (0, 900)}
        >>> fitted = migrasim.calibrate(month, ranges, observed, replicates=10)
        >>> figure = migrasim.viz.posteriors(fitted)
    """
    grid = _panels(len(calibration.parameters), 2.1)
    for ax, row in zip(grid, calibration.parameters.itertuples(), strict=True):
        low, high = calibration.ranges[row.parameter]
        reach = 0.8 * (row.q95 - row.q05) or 0.05 * (high - low)
        edges = np.linspace(max(low, row.q05 - reach), min(high, row.q95 + reach), 25)
        heights = np.histogram(calibration.draws[row.parameter], edges)[0]
        is_untold = row.parameter in calibration.undetermined
        colour = style.ORANGE if is_untold else style.BLUE
        ax.stairs(heights / heights.max(), edges, fill=True, color=colour, alpha=0.45)
        ax.plot([row.q05, row.q95], [-0.07] * 2, color=style.INK, linewidth=1.3)
        ax.plot(row.mean, -0.07, "o", color=style.INK, markersize=4)
        ax.set_yticks([])
        ax.xaxis.set_major_locator(MaxNLocator(4))
        told = "The data cannot tell it" if is_untold else f"90%: {row.q05:.4g} to {row.q95:.4g}"
        style.name_axis(ax.xaxis, f"{told}\nAllowed: {low:g} to {high:g}")
        _title(ax, row.parameter)
    return style.figure_of(grid[0])


def sobol_indices(table: pd.DataFrame, *, ax: Axes | None = None) -> Figure:
    """Plot each parameter's first-order and total Sobol' index, with their 90% intervals.

    Args:
        table: What `sensitivity` returns.
        ax: The axes to draw on. The default is a new figure.

    Returns:
        The matplotlib figure.

    Examples:
        >>> import migrasim
        >>> month = migrasim.load_scenario("colombia", {"days": 30})
        >>> ranges = {"arrivals.per_day": (0, 900)}
        >>> figure = migrasim.viz.sobol_indices(migrasim.sensitivity(month, ranges, samples=8))
    """
    ax = style.axes(ax, style.rows_size(2 * len(table)), grid="x")
    entries = []
    for name, label, colour, shift in (
        ("first_order", "Alone", style.SKY, -0.19),
        ("total", "With interactions", style.BLUE, 0.19),
    ):
        at = np.arange(len(table)) + shift
        entries.append((ax.barh(at, table[name], 0.36, color=colour)[0], label))
        ax.hlines(at, table[f"{name}_q05"], table[f"{name}_q95"], color=style.INK, linewidth=1.1)
    ax.set_xlim(0, 1)
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    style.name_axis(ax.xaxis, "Share of the outcome's variance")
    style.name_rows(ax, list(table["parameter"]))
    style.legend(ax, entries)
    return style.figure_of(ax)


def _panels(count: int, height: float) -> list[Axes]:
    """Return so many styled axes on a new figure, up to three in a row."""
    columns = 2 if count == 4 else min(count, 3)
    rows = -(-count // columns)
    size = (max(style.WIDTH, 3.0 * columns), height * rows + 0.4)
    layout = ConstrainedLayoutEngine(w_pad=0.1, h_pad=0.08)
    figure = style.NotebookFigure(figsize=size, layout=layout, facecolor="white")
    return [style.axes(figure.add_subplot(rows, columns, at + 1)) for at in range(count)]


def _title(ax: Axes, text: str) -> None:
    text = style.shortened(text, 38)
    ax.set_title(text, loc="left", color=style.INK, fontsize=style.TEXT_SIZE, **style.plain(text))
