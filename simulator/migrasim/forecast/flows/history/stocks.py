"""The residents on a forecast's first morning, and whether the flows explain their change."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from migrasim.arrays import Floats
from migrasim.days import day_text
from migrasim.forecast.core.cells import Labels, cell_table, round_to_people, sum_by_cell
from migrasim.forecast.flows.history.gaps import KEYS, fill_unknown_counts
from migrasim.forecast.flows.history.periods import YEAR_DAYS
from migrasim.forecast.flows.history.reading import FlowData

# The share of the residents by which a forecast may stray before that is worth a caution.
_TOLERANCE = 0.02
_LEFT_OUT = "births, deaths, naturalisations and moves inside the country"
_ADVICE = "To forecast residents, give their counts of two or more dates as `population=`."


@dataclass(frozen=True, eq=False)
class OpeningStock:
    """The residents on the first morning, with a sentence on any breakdown that is synthetic."""

    frame: pd.DataFrame
    synthetic: str
    notices: list[str]


def diaspora(observed: FlowData, labels: Labels, places: list[str]) -> Floats | None:
    """Return the counted residents shaped (groups, places), or None if they are not by place.

    Groups are all combinations of `labels`, such as nationalities by cohorts. Residents are split
    evenly over a key that their count lacks.
    """
    if observed.stock is None or "place" not in observed.stock or not places:
        return None
    labels = labels | {"place": places}
    stock = sum_by_cell(observed.stock, labels)
    spread = np.broadcast_to(stock, [len(each) for each in labels.values()])
    return spread.reshape(-1, len(places)) * (stock.size / spread.size)


def opening_stock(observed: FlowData) -> OpeningStock | None:
    """Return the residents on the forecast's first morning, by every key of stock and flows.

    An earlier count is carried forward by the flows since. Keys that the stock lacks are shared out
    like the past flows. With no stock, it returns None.
    """
    stock, flows = observed.stock, observed.flows
    if stock is None:
        return None
    labels = {key: observed.labels(key) for key in KEYS if key in stock or key in flows}
    # Exits show where people are, and arrivals where newcomers are.
    moved = sum_by_cell(flows, labels, flows[observed.measures[-1]].fillna(0).to_numpy(float))
    people = _split(sum_by_cell(stock, labels), moved)
    notices: list[str] = []
    if observed.stock_day < observed.next_day:
        people = _carried_forward(people, observed, observed.stock_day, labels, notices)
    guessed = " and ".join(key for key in labels if key not in stock and len(labels[key]) > 1)
    synthetic = f"The stock by {guessed} is synthetic: it is shared out like the past flows."
    return OpeningStock(_as_frame(people, labels), synthetic if guessed else "", notices)


def net_flows(observed: FlowData, labels: Labels, first: int, stop: int) -> Floats:
    """Return arrivals less exits from day `first` to day `stop` - 1, as an array of people.

    Days are day numbers, and a period that lies partly inside counts in proportion. `labels` gives
    the values of each key, such as nationality, and each key is an axis.
    """
    periods = observed.periods
    # A period stands in for the unseen days after it.
    ends = np.r_[periods.start[1:], periods.stop[-1]]
    share = (np.minimum(ends, stop) - np.maximum(periods.start, first)).clip(0) / periods.days
    net = np.zeros(())
    for measure in observed.measures:
        rows = fill_unknown_counts(observed.flows, measure, periods)
        people = sum_by_cell(rows, labels, rows["count"].to_numpy() * share[rows["period"]])
        net = net + (people if measure == "arrivals" else -people)
    return net


def _split(values: Floats, like: Floats) -> Floats:
    """Share `values` out along the axes that only `like` has, in proportion to `like`."""
    axes = tuple(axis for axis in range(like.ndim) if values.shape[axis] < like.shape[axis])
    others = tuple(axis for axis in range(like.ndim) if axis not in axes)
    pooled = like.sum(axis=others, keepdims=True) + 1e-9
    like = like + pooled / pooled.sum()
    return values * (like / like.sum(axis=axes, keepdims=True))


def _carried_forward(
    people: Floats, observed: FlowData, day: int, labels: Labels, notices: list[str]
) -> Floats:
    """Return the residents `people`, counted on `day`, updated by the net flows observed since.

    No cell falls below zero. `labels` names the array's axes and their values, and a sentence on
    the change is appended to `notices`.
    """
    first = observed.periods.start[0]
    later = people + _split(net_flows(observed, labels, day, observed.next_day), people)
    # Moves inside the country can overdraw a place. Its group's other places make up for it.
    axis = -1 if "place" in labels else ()
    kept, due = np.maximum(later, 0), np.maximum(later.sum(axis=axis, keepdims=True), 0)
    kept = kept * due / np.maximum(kept.sum(axis=axis, keepdims=True), 1e-300)
    notices.append(
        f"The stock of {day_text(day)} is carried to {day_text(observed.next_day)} by the "
        f"{' and '.join(observed.measures)} since: from {people.sum():,.0f} to {kept.sum():,.0f} "
        "people. Births, deaths, naturalisations and moves are not counted"
        + ("." if "exits" in observed.measures else ", nor are exits, so it is too high.")
    )
    if day < first:
        notices.append(f"The flows begin on {day_text(first)}, so the stock misses those before.")
    return kept


def _as_frame(people: Floats, labels: Labels) -> pd.DataFrame:
    """Return an array of people as a table of whole counts, with a column for each axis.

    `labels` names the axes and their values. Empty cells are left out, but every value keeps at
    least one row.
    """
    cube = round_to_people(people).astype(np.int64)
    kept = np.array(cube > 0)
    for axis in range(cube.ndim):
        empty = np.moveaxis(cube, axis, 0).reshape(cube.shape[axis], -1).sum(axis=1) == 0
        kept[tuple(empty if each == axis else 0 for each in range(cube.ndim))] = True
    if not labels:
        return pd.DataFrame({"nationality": ["all"], "count": cube.ravel()})
    return cell_table(cube, kept, labels, "count")


def balance_cautions(observed: FlowData, days: int) -> Iterator[str]:
    """Yield a caution if arrivals and exits alone do not account for the counted residents.

    The miss is judged by how much it would matter over a forecast of `days` days.
    """
    stock, last = observed.stock, observed.stock_day
    if stock is None:
        return
    keys = [key for key in KEYS if key in stock and key in observed.flows]
    labels = {key: observed.labels(key) for key in keys}
    begun = int(observed.periods.start[0])
    people = sum_by_cell(stock, labels)
    by_keys = f" by {' and '.join(keys)}" if keys else ""
    if earlier := [day for day in observed.counts if begun <= day < last]:
        # The span that is most like the forecast's, and long enough to even out chance.
        first = min(earlier, key=lambda day: abs(last - day - max(days, 3 * YEAR_DAYS)))
        before = observed.counts[first]
        change = people - sum_by_cell(before, labels)
        missed = np.abs(change - net_flows(observed, labels, first, last)).sum()
        share = missed / max(people.sum(), 1)
        # A smaller miss matters too if it is most of the change, since the intervals lack it.
        tolerance = _TOLERANCE / (4 if missed > np.abs(change).sum() / 2 else 1)
        if share * days / (last - first) > tolerance:
            yield (
                f"The flows alone cannot explain the residents: from {day_text(first)} to "
                f"{day_text(last)} they miss the counts{by_keys} by {missed:,.0f} people "
                f"({share:.1%}). The forecast leaves out {_LEFT_OUT}. {_ADVICE}"
            )
        return
    lacking = -np.minimum(people - net_flows(observed, labels, begun, last), 0).sum()
    if lacking > _TOLERANCE * people.sum() and days > YEAR_DAYS + 1:
        yield (
            f"The flows alone cannot explain the residents: since {day_text(begun)} they brought "
            f"{lacking:,.0f} more people than the stock holds{by_keys}. The forecast leaves out "
            f"{_LEFT_OUT}. {_ADVICE}"
        )
    elif days > YEAR_DAYS + 1:
        yield f"`stock` in the results leaves out {_LEFT_OUT}, which add up over years. {_ADVICE}"
