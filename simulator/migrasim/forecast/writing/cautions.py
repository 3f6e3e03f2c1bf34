"""What the user of a forecast should beware of."""

from collections.abc import Iterator

import numpy as np

from migrasim.arrays import Bools
from migrasim.days import day_text
from migrasim.errors import listed
from migrasim.forecast.history.arrays import History
from migrasim.forecast.history.observed import Observed
from migrasim.forecast.history.stocks import OpeningStock, as_array
from migrasim.forecast.methods.projection import Projection

FEW_PERIODS = 5


def cautions(
    observed: Observed, stock: OpeningStock | None, projections: list[Projection]
) -> list[str]:
    found = [*(stock.notices if stock else []), *_of_history(projections[0])]
    if stock is None:
        found.append(
            "With no stock, only arrivals are forecast, and `stock` in the results counts only "
            "them." + (" Give a stock to forecast exits too." if "exits" in observed.flows else "")
        )
    elif projections[-1].history.measure == "exits":
        found += _of_exits(stock, projections)
    if len(observed.place_names) > 1 and "place" not in observed.flows:
        found.append(
            "The flows have no places, so people are placed like the stock or the population. "
            "The intervals of places leave out how wrong that may be."
        )
    for projection in projections:
        found += _of_last_period(projection.history)
    return found


def _of_history(projection: Projection) -> Iterator[str]:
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
    if (unseen := ~history.observed).any():
        yield (
            f"{_named(history, unseen.sum(axis=1) > 0)}: rows are missing where zero would be "
            f"incredible, so {unseen.sum():,} counts are taken as unseen."
        )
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


def _of_last_period(history: History) -> Iterator[str]:
    """Late registrations leave the newest period incomplete, and a forecast would follow it."""
    rates = history.counts.sum(axis=0) / history.periods.days
    earlier = rates[-61:-1]
    if len(earlier) >= 3 and rates[-1] < 0.6 * earlier.min() and history.counts[:, -2].sum() >= 50:
        yield (
            f"The last period has far fewer {history.measure} than those before. If it is "
            f"incomplete, leave it out with --until {day_text(history.periods.start[-1] - 1)}."
        )


def _of_exits(stock: OpeningStock, projections: list[Projection]) -> Iterator[str]:
    """Nobody can leave who is not there, so a small stock cuts the forecast short."""
    exits, history = projections[-1], projections[-1].history
    labels = history.labels | {"place": history.places or ["all"]}
    frame = stock.frame if history.places else stock.frame.drop(columns="place", errors="ignore")
    present = as_array(frame, frame["count"].to_numpy(float), labels).reshape(exits.shares.shape)
    for arrivals in projections[:-1]:
        present = present + arrivals.daily.sum(axis=1, keepdims=True) * arrivals.shares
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


def _named(history: History, groups: Bools) -> str:
    names = (" ".join(row) for row in history.groups[groups].itertuples(index=False, name=None))
    return listed(names, 6) or "everybody"
