"""Checks that each date of a table of residents holds a whole count."""

import pandas as pd

from migrasim.arrays import Floats
from migrasim.exceptions import Fault, InputError, listed
from migrasim.forecast.population.history.counts import KEYS
from migrasim.tables.values.ages import age_band
from migrasim.tables.values.labels import REMAINDER

_MANY = 200
"""So many people do not vanish by chance."""


def without_unusable_counts(frame: pd.DataFrame, name: str, notices: list[str]) -> pd.DataFrame:
    """Return the population counts in `frame` without the dates that hold no real count.

    Those have no figure, only zeros between other counts, or only a total where other dates are
    split by place, nationality or age. They are named in `notices`. If the last count is only a
    total, an InputError names the table `name`.
    """
    sums = frame.groupby("date")["count"].sum(min_count=1)
    is_between = (sums.fillna(0).cumsum() > _MANY) & (sums.fillna(0)[::-1].cumsum()[::-1] > 0)
    is_unusable, sums = sums.isna() | ((sums == 0) & is_between), sums.dropna()
    for key in (key for key in KEYS if key in frame and len(sums)):
        labels = frame[key].unique()
        split = [
            each for each in labels if (age_band(each) if key == "cohort" else each != REMAINDER)
        ]
        known = frame["count"].where(frame[key].isin(split)).groupby(frame["date"]).sum()
        is_total = (known[sums.index] == 0) & (sums > 0) & known.any()
        if is_total.iloc[-1]:
            what = "age" if key == "cohort" else key
            problem = f"All its people of {sums.index[-1]:%Y-%m-%d} lack {what}."
            mend = "Leave that count out with `until=`. It can then be given as `totals=`."
            raise InputError(Fault(problem, name, mend=mend))
        is_unusable |= is_total.reindex(is_unusable.index, fill_value=False)
    dates = pd.DatetimeIndex(is_unusable.index[is_unusable])
    if len(dates):
        notices.append(
            f"{name} has no figures, or only a total, for {listed(dates.strftime('%Y-%m-%d'), 4)}. "
            "The other dates are used."
        )
    return frame[~frame["date"].isin(dates)]


def check_counted_together(frame: pd.DataFrame, name: str) -> None:
    """Raise an InputError if the last count lacks places that were counted earlier in that year.

    `frame` holds population counts by date, and `name` is its name for the message.
    """
    if "place" not in frame:
        return
    last = frame["date"].max()
    lately = frame[frame["date"] > last - pd.Timedelta(days=350)].dropna(subset="count")
    sums = lately.groupby(["date", "place"])["count"].sum().reset_index()
    latest = sums.drop_duplicates("place", keep="last")
    others = latest[(latest["date"] < last) & (latest["count"] > 0)]
    # After a merger, the people of the places that are gone are in the last count too.
    by_date = sums.groupby("date")["count"].sum()
    is_short = by_date.iloc[-1] < by_date.max() - others["count"].sum() / 2
    if len(others) and (is_short or not sums["place"].duplicated().any()):
        problem = (
            f"Its places are counted on different days: {listed(others['place'], 4)} on "
            f"{others['date'].max():%Y-%m-%d}, and the others on {last:%Y-%m-%d}."
        )
        mend = "Give all places the same dates, or leave the odd count out with `until=`."
        raise InputError(Fault(problem, name, mend=mend))


def check_last_count(counts: list[Floats], name: str) -> None:
    """Raise an InputError if the last of the population `counts` has lost most of the people.

    It is then incomplete, or in another unit. `name` is the table's name, for the message.
    """
    if not counts[-1].any():
        raise InputError(Fault("Its last count holds nobody.", name, mend="End it with `until=`."))
    before, last = counts[-2:][0].sum(), counts[-1].sum()
    if before > _MANY and last < before / 3:
        problem = f"Its last count holds {last:,.0f} people, and the one before {before:,.0f}."
        mend = "Give both for the same places and in persons, or end it earlier with `until=`."
        raise InputError(Fault(problem, name, mend=mend))
