"""Plots that set a model beside what was observed."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from migrasim.exceptions import Fault, InputError, suggest
from migrasim.viz import style, tidy
from migrasim.viz.geography import Places, geography_of
from migrasim.viz.numbers import log_axis, percent_axis, significant

if TYPE_CHECKING:
    from migrasim.forecast import Backtest

_MODELS = {"diaspora": (style.BLUE, "o"), "gravity": (style.ORANGE, "s")}
_METHODS = {"auto": "Automatic", "paper": "Constant rate", "last": "As before"}
_MARKERS = "os^Dvp"
_DASHED: dict[str, Any] = {"color": style.GREY, "linewidth": 1.1, "linestyle": (0, (3, 2))}


def diaspora_pull(
    table: tidy.Table,
    measure: str = "arrivals",
    *,
    days: int | None = None,
    rate: float | None = None,
    ax: Axes | None = None,
) -> Figure:
    """Plot each nationality's flow against its diaspora at the start, on log scales.

    The line is the diaspora model's flow ρRt, for a daily rate ρ, a diaspora R and t days.

    Args:
        table: Results, or a table with a column of labels, `stock` and `measure`.
        measure: The flow to plot, `arrivals` or `exits`.
        days: The number of days that the flows cover. Results know their own.
        rate: The daily rate per resident. The default is its least-squares estimate ρ*.
        ax: The axes to draw on. The default is a new figure.

    Returns:
        The matplotlib figure.

    Examples:
        >>> import migrasim
        >>> results = migrasim.run("austria", replicates=2)
        >>> figure = migrasim.viz.diaspora_pull(results)
    """
    if not tidy.is_pandas(table):
        days, table = days or table.days, _first_stock_and_flow(table, measure)
    frame = tidy.frame_of(table, [])
    tidy.need_columns(frame, ["stock", measure])
    if rate is not None and not days:
        raise InputError("A daily `rate` needs the number of `days` that the flows cover.")
    rows = frame.set_index(tidy.further_key(frame, [], None))[["stock", measure]].astype(float)
    shown = rows[(rows > 0).all(axis=1)]
    if shown.empty:
        raise InputError(f"No group has both a stock and {measure}.")
    known = rows.dropna()
    fitted = known["stock"] @ known[measure] / (known["stock"] @ known["stock"])
    slope = rate * days if rate is not None and days else fitted
    ax = style.axes(ax, (style.WIDTH, 4.4), grid="xy")
    ends = np.array([shown["stock"].min() / 1.6, shown["stock"].max() * 1.6])
    heights = (
        min(shown[measure].min(), slope * ends[0]) / 1.3,
        max(shown[measure].max(), slope * ends[1]) * 1.3,
    )
    ax.set(xscale="log", yscale="log", xlim=ends, ylim=heights)
    (line,) = ax.plot(ends, slope * ends, **_DASHED)
    colour = style.MEASURE_COLOURS.get(measure, style.BLUE)
    ax.scatter(shown["stock"], shown[measure], 34, colour, alpha=0.85, edgecolors="white", zorder=3)
    log_axis(ax.xaxis, "Diaspora at the start (people)", *ends)
    log_axis(
        ax.yaxis,
        tidy.with_unit(measure, f"people in {days:,} days" if days else "people"),
        *heights,
    )
    pull = (
        f"{significant(1e4 * slope / days)} a day per 10,000"
        if days
        else f"{significant(100 * slope)} per 100"
    )
    style.legend(ax, [(line, pull)])
    _name_points(ax, shown, np.abs(shown[measure] - slope * shown["stock"]))
    if len(shown) < len(rows):
        style.footnote(ax, f"{len(rows) - len(shown):,} with a zero left out")
    return style.figure_of(ax)


def placement_ratios(
    table: pd.DataFrame, *, places: "Places | None" = None, most: int = 25, ax: Axes | None = None
) -> Figure:
    """Plot the ratio of modelled to observed flows by place, for the diaspora and gravity models.

    Args:
        table: A table from `forecast.placement_table`. Its groups are summed, so choose its rows to
            show one group.
        places: A scenario, results or a table of places, which gives the names for place codes.
        most: How many places to show, from the largest observed flow down.
        ax: The axes to draw on. The default is a new figure.

    Returns:
        The matplotlib figure.

    Examples:
        >>> import migrasim
        >>> import pandas as pd
        >>> made_up = {"observed": [90, 10], "diaspora": [85, 15], "gravity": [60, 40]}
        >>> figure = migrasim.viz.placement_ratios(pd.DataFrame(made_up).assign(place=["A", "B"]))
    """
    frame = tidy.frame_of(table, [])
    mend = "Make it with forecast.placement_table."
    tidy.need_columns(frame, ["place", "observed", *_MODELS], mend)
    sums = frame.groupby("place", observed=True)[["observed", *_MODELS]].sum()
    rows = tidy.largest(sums[sums["observed"] > 0], most, "observed")
    if rows.empty:
        raise InputError("Nobody was observed in any place, so there is no ratio to draw.")
    ratios = rows[list(_MODELS)].div(rows["observed"], axis=0)
    reach = max(np.exp(np.abs(np.log(ratios.where(ratios > 0))).max().max()), 1.5) * 1.15
    reach = reach if np.isfinite(reach) else 2
    at = np.arange(len(rows))
    ax = style.axes(ax, style.rows_size(len(rows) + 1), grid="x")
    ax.set(xscale="log", xlim=(1 / reach, reach))
    ax.axvline(1, color=style.MUTED, linewidth=1)
    entries = []
    for shift, (model, (colour, marker)) in zip((-0.14, 0.14), _MODELS.items(), strict=True):
        x = ratios[model].clip(lower=1 / reach).to_numpy()  # a model that sends nobody
        ax.hlines(at + shift, 1, x, color=colour, linewidth=1, alpha=0.45)
        (dots,) = ax.plot(x, at + shift, marker, color=colour, markersize=4.5, clip_on=False)
        entries.append((dots, model.capitalize()))
    names = {} if places is None else geography_of(places).names.to_dict()
    style.name_rows(ax, [names.get(str(place), place) for place in rows.index])
    _ratio_axis(ax, reach)
    style.legend(ax, entries)
    if len(rows) < len(sums):
        style.footnote(ax, f"The {len(rows)} largest of {len(sums):,}")
    return style.figure_of(ax)


def calibration(
    backtest: "Backtest | pd.DataFrame",
    measure: str | None = None,
    *,
    scope: str | None = None,
    ax: Axes | None = None,
) -> Figure:
    """Plot how often each method's intervals held the outcome, against their nominal level.

    This is a reliability diagram. A line below the diagonal means that the intervals are too
    narrow.

    Args:
        backtest: What `migrasim.backtest` returns for flows, or its `scores`.
        measure: The measure to show. The default is the first in the scores.
        scope: The level of detail to show. The default is the first in the scores.
        ax: The axes to draw on. The default is a new figure.

    Returns:
        The matplotlib figure.

    Examples:
        >>> import migrasim
        >>> import pandas as pd
        >>> made_up = {"method": ["auto"], "coverage_50": [0.45], "coverage_90": [0.86]}
        >>> scores = pd.DataFrame(made_up).assign(measure="arrivals", scope="total")
        >>> figure = migrasim.viz.calibration(scores)
    """
    scores = tidy.frame_of(getattr(backtest, "scores", backtest), [])
    tidy.need_columns(scores, ["measure", "scope", "method", "coverage_90"], "Give a backtest.")
    for key, given in (("measure", measure), ("scope", scope)):
        if given is not None and given not in set(scores[key]):
            problem = f"The backtest has no {key} '{given}'."
            raise InputError(Fault(problem, mend=suggest(given, scores[key])))
        scores = scores[scores[key] == (given or scores[key].iloc[0])]
    held = scores.set_index("method").filter(regex=r"^coverage_\d+$").dropna(how="all")
    if held.empty:
        raise InputError("The backtest's counts are too small to judge its intervals.")
    levels = [int(name.removeprefix("coverage_")) / 100 for name in held.columns]
    ax = style.axes(ax, (4.8, 4.8), grid="xy")
    entries = []
    for (method, shares), colour, mark in zip(
        held.iterrows(), style.SERIES, _MARKERS, strict=False
    ):
        (line,) = ax.plot(levels, shares.to_numpy(), color=colour, marker=mark, clip_on=False)
        line.set(markersize=5, linewidth=1.6)
        entries.append((line, _METHODS.get(str(method), str(method).capitalize())))
    style.legend(ax, [*entries, (ax.plot([0, 1], [0, 1], zorder=1, **_DASHED)[0], "As claimed")])
    ax.set(xlim=(0, 1), ylim=(0, 1))
    percent_axis(ax.xaxis, "Share that the interval claims to hold")
    percent_axis(ax.yaxis, f"Share of {scores['measure'].iloc[0]} outcomes that it held")
    return style.figure_of(ax)


def _first_stock_and_flow(results: Any, measure: str) -> pd.DataFrame:
    counts = results.counted("nationality")
    stock = (counts.of("stock") - counts.of("net"))[0]
    return counts.cells.assign(stock=stock, **{measure: counts.of(measure).mean(axis=0)})


def _name_points(ax: Axes, points: pd.DataFrame, weights: pd.Series) -> None:
    """Label the points with the largest `weights`, where a label covers no other label or point."""
    spots = (ax.transScale + ax.transLimits).transform(points.to_numpy())
    taken = [(x - 0.008, x + 0.008, y) for x, y in spots]
    letter = 0.075 / style.width_of(ax)
    for at in np.argsort(-weights.to_numpy(), kind="stable")[:14]:
        name, (x, y) = style.shortened(points.index[at], 24), spots[at]
        width = letter * style.letters(name)
        for side, left in ((1, x + 0.012), (-1, x - 0.012 - width)):
            hits = any(a < left + width and left < b and abs(y - c) < 0.036 for a, b, c in taken)
            if not hits and 0 < left < 1 - width:
                align = "left" if side > 0 else "right"
                style.write(ax, name, tuple(points.iloc[at]), (5 * side, 0), ha=align, fontsize=8)
                taken.append((left, left + width, y))
                break


def _ratio_axis(ax: Axes, reach: float) -> None:
    choices: dict[float, list[float]] = {
        2: [1.25, 1.5],
        4.5: [1.5, 2, 3],
        12: [2, 4, 8],
        120: [3, 10, 30, 100],
    }
    steps = next((each for most, each in choices.items() if reach < most), [10, 100, 1000])
    steps = [step for step in steps if step <= reach]
    ax.xaxis.set_major_locator(ticker.FixedLocator([1, *steps, *(1 / step for step in steps)]))
    ax.xaxis.set_minor_locator(ticker.NullLocator())
    ax.xaxis.set_major_formatter(lambda ratio, _: significant(ratio, 3 if ratio > 1 else 2))
    style.name_axis(ax.xaxis, "Modelled ÷ observed (1 is exact)")
