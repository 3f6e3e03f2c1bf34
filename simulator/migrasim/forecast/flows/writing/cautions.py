"""What the user of a forecast should beware of."""

from collections.abc import Iterator

import numpy as np

from migrasim.arrays import Bools, Ints
from migrasim.days import day_text
from migrasim.exceptions import listed
from migrasim.forecast.flows.history.counts import FlowHistory
from migrasim.forecast.flows.history.gaps import NEVER_ZERO
from migrasim.forecast.flows.history.reading import FlowData
from migrasim.forecast.flows.history.stocks import balance_cautions
from migrasim.forecast.flows.methods.projection import FlowProjection, Residents

FEW_PERIODS = 5


def cautions(
    observed: FlowData, flows: list[FlowProjection], residents: Residents | None
) -> list[str]:
    """Return the warnings that go with a forecast, on its history, its stock and its places."""
    found = list(_of_history(flows[0]))
    if residents is None:
        found.append(
            "With no stock, only arrivals are forecast, and `stock` in the results counts only "
            "them." + (" Give a stock to forecast exits too." if "exits" in observed.flows else "")
        )
    else:
        found += [*_of_exits(residents), *balance_cautions(observed, flows[0].days)]
    if len(observed.place_names) > 1 and "place" not in observed.flows:
        found.append(
            "The flows have no places, so people are placed like the stock or the population. "
            "The intervals of places leave out how wrong that may be."
        )
    for flow in flows:
        found += [*unknown_counts(flow.history), *_of_last_period(flow.history)]
    return found


def unknown_counts(history: FlowHistory) -> Iterator[str]:
    """Yield notices on unknown or implausibly absent counts, and on series that stop early."""
    periods, is_unknown = history.periods, ~history.row_known
    group = history.row_cell // max(len(history.places), 1)
    latest = np.zeros(len(history.counts), int)
    np.maximum.at(latest, group, history.row_period)
    was_large = history.counts[np.arange(len(latest)), latest] >= NEVER_ZERO
    if periods.usual_days > 1 and (gone := was_large & (latest < len(periods) - 1)).any():
        yield (
            f"The rows of {_named(history, gone)} stop early, so their later {history.measure} "
            "count as zero. If those are not known, add rows with `:` for a count."
        )
    if not (count := is_unknown.sum()):
        return
    first = periods.start[history.row_period[is_unknown][0]]
    yield (
        f"Counts of {history.measure} that are not known, or have no row where zero would be "
        f"incredible: {count:,} (of {_named(history, np.unique(group[is_unknown]))}; the first "
        f"from {day_text(first)}). They count as unseen, not as zero."
    )
    if len(never := np.flatnonzero(~history.observed.any(axis=1))):
        yield f"No {history.measure} of {_named(history, never)} are known, so all sums lack them."


def _of_history(projection: FlowProjection) -> Iterator[str]:
    """Yield warnings if the history has gaps, or is short or coarse for the forecast's length."""
    history = projection.history
    periods = history.periods
    if missing := int((periods.start[1:] - periods.stop[:-1]).sum()):
        first = periods.stop[:-1][periods.start[1:] > periods.stop[:-1]][0]
        yield (
            f"{missing:,} days, the first on {day_text(first)}, have no rows. "
            "They count as unseen, not as zero."
        )
    if projection.uncertainty is None:
        return
    if projection.days < 0.9 * periods.usual_days:
        yield (
            "The forecast is shorter than one period of the data. The data cannot show "
            "what happens within a period, such as a season, so the intervals leave that out."
        )
    if len(periods) < FEW_PERIODS:
        yield (
            f"With only {periods.counted(len(periods))}, the intervals rest mostly on how much "
            "migration usually changes, not on this history."
        )
    elif projection.days > periods.days.sum() / 2:
        yield (
            "The forecast is more than half as long as the history, so its far end is extrapolated "
            "from the errors of shorter forecasts."
        )


def _of_last_period(history: FlowHistory) -> Iterator[str]:
    """Yield a warning if the last period is so low that late registrations may be missing."""
    periods = history.periods
    rates = np.bincount(history.row_period, history.row_count, len(periods)) / periods.days
    earlier = rates[-61:-1]
    if len(earlier) >= 3 and rates[-1] < 0.6 * earlier.min() and history.counts[:, -2].sum() >= 50:
        yield (
            f"The last period has far fewer {history.measure} than those before. If it is "
            f'incomplete, leave it out with `until="{day_text(history.periods.start[-1] - 1)}"`.'
        )


def _of_exits(residents: Residents) -> Iterator[str]:
    """Yield warnings where the stock is too small for the forecast exits, so a run gives fewer."""
    if (exits := residents.exits) is None:
        return
    history, present = exits.history, residents.opening
    if residents.exit_rate is not None:
        due = exits.expected(365).sum(axis=1)
        if (short := due > 1.05 * residents.expected(365).exits.sum(axis=1) + 1).any():
            yield (
                f"The stock is too small for the exits of {_named(history, short)}, so a run will "
                "show too few. Check that the stock is complete."
            )
        return
    present = present + (residents.arrivals.expected() if residents.arrivals else 0)
    due = exits.daily.sum(axis=1)
    # Half of those present is near enough for a high replicate to run out.
    if (starved := (due > present.sum(axis=1) / 2) & (due >= 1)).any():
        yield (
            f"The stock is small for the exits of {_named(history, starved)}: "
            f"{due[starved].sum():,.0f} are expected, of {present[starved].sum():,.0f} people "
            "there or arriving. Exits stop when nobody is left, so a run may show too few. "
            "Check that the stock is complete."
        )
    displaced = np.maximum(due[:, None] * exits.shares - present, 0)[~starved].sum()
    if displaced > 0.02 * due.sum() and displaced >= 1:
        yield (
            f"{displaced / due.sum():.0%} of the exits are expected in places whose stock is too "
            "small for them. A run takes those from the group's other places."
        )


def _named(history: FlowHistory, groups: Bools | Ints) -> str:
    """Return the labels of these groups as a short list in words, or "everybody"."""
    names = map(" ".join, history.groups.iloc[groups].itertuples(index=False, name=None))
    return listed(names, 6) or "everybody"
