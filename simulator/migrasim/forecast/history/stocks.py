"""The stock of a forecast's first morning, by every key of the stock and of the flows."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from migrasim.arrays import Floats
from migrasim.days import day_text
from migrasim.forecast.history.arrays import Labels, group_numbers
from migrasim.forecast.history.gaps import KEYS, filled
from migrasim.forecast.history.observed import Observed
from migrasim.forecast.history.periods import periods_of


@dataclass(frozen=True, eq=False)
class OpeningStock:
    frame: pd.DataFrame
    synthetic: str
    notices: list[str]


def as_array(frame: pd.DataFrame, values: Floats, labels: Labels) -> Floats:
    """Sums with an axis for each key of `labels`, of length 1 where the frame lacks the key."""
    present = {key: each for key, each in labels.items() if key in frame}
    shape = [len(each) if key in present else 1 for key, each in labels.items()]
    cells = group_numbers(frame, present)
    sums = np.bincount(cells[cells >= 0], values[cells >= 0], int(np.prod(shape)))
    return sums.astype(float).reshape(shape)


def diaspora(observed: Observed, labels: Labels, places: list[str]) -> Floats | None:
    """The stock as it was counted, shaped (groups, places), if it is by place."""
    if observed.stock is None or "place" not in observed.stock or not places:
        return None
    labels = labels | {"place": places}
    stock = as_array(observed.stock, observed.stock["count"].to_numpy(float), labels)
    spread = np.broadcast_to(stock, [len(each) for each in labels.values()])
    return spread.reshape(-1, len(places)) * (stock.size / spread.size)


def opening_stock(observed: Observed) -> OpeningStock | None:
    stock, flows = observed.stock, observed.flows
    if stock is None:
        return None
    labels = {key: observed.labels(key) for key in KEYS if key in stock or key in flows}
    # Exits show where people are, and arrivals where newcomers are.
    moved = as_array(flows, flows[observed.measures[-1]].fillna(0).to_numpy(float), labels)
    people = _split(as_array(stock, stock["count"].to_numpy(float), labels), moved)
    notices: list[str] = []
    if observed.stock_day < observed.next_day:
        people = _carried_forward(people, observed, observed.stock_day, labels, notices)
    guessed = " and ".join(key for key in labels if key not in stock and len(labels[key]) > 1)
    synthetic = f"The stock by {guessed} is synthetic: it is shared out like the past flows."
    return OpeningStock(_as_frame(people, labels), synthetic if guessed else "", notices)


def net_flows(observed: Observed, labels: Labels, first: int, stop: int) -> Floats:
    """Arrivals less exits from the dawn of `first` to that of `stop`, shaped as by `as_array`."""
    periods = periods_of(observed.flows)
    # A period stands in for the unseen days after it.
    ends = np.r_[periods.start[1:], periods.stop[-1]]
    share = (np.minimum(ends, stop) - np.maximum(periods.start, first)).clip(0) / periods.days
    net = np.zeros(())
    for measure in observed.measures:
        rows = filled(observed.flows, measure, periods)
        people = as_array(rows, rows["count"].to_numpy() * share[rows["period"]], labels)
        net = net + (people if measure == "arrivals" else -people)
    return net


def _split(values: Floats, like: Floats) -> Floats:
    """`values` shared out along the axes that only `like` has."""
    axes = tuple(axis for axis in range(like.ndim) if values.shape[axis] < like.shape[axis])
    others = tuple(axis for axis in range(like.ndim) if axis not in axes)
    pooled = like.sum(axis=others, keepdims=True) + 1e-9
    like = like + pooled / pooled.sum()
    return values * (like / like.sum(axis=axes, keepdims=True))


def _carried_forward(
    people: Floats, observed: Observed, day: int, labels: Labels, notices: list[str]
) -> Floats:
    first = periods_of(observed.flows).start[0]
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
    """Whole people. A label with nobody keeps one row, so that the scenario knows it."""
    counts = np.diff(np.floor(np.cumsum(people.ravel()) + 0.5), prepend=0).astype(np.int64)
    cube = np.reshape(counts, people.shape)
    kept = np.array(cube > 0)
    for axis in range(cube.ndim):
        empty = np.moveaxis(cube, axis, 0).reshape(cube.shape[axis], -1).sum(axis=1) == 0
        kept[tuple(empty if each == axis else 0 for each in range(cube.ndim))] = True
    if not labels:
        return pd.DataFrame({"nationality": ["all"], "count": counts})
    columns = {
        key: pd.Index(each).take(at)
        for (key, each), at in zip(labels.items(), np.nonzero(kept), strict=True)
    }
    return pd.DataFrame(columns).assign(count=cube[kept])
