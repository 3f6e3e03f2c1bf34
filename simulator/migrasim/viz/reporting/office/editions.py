"""The sheets on an earlier edition: how it did against the new count, and why this one differs."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from migrasim.forecast.population.editions.causes import CAUSES
from migrasim.forecast.population.editions.revision import Revision
from migrasim.viz.geography import geography_of
from migrasim.viz.numbers import day
from migrasim.viz.reporting.counts.observed import ObservedCounts
from migrasim.viz.reporting.counts.rounding import ControlledRounding
from migrasim.viz.reporting.counts.scope import Scope
from migrasim.viz.translation import tr, tr_noop

_TITLES = (tr_noop("Base"), tr_noop("Fertility"), tr_noop("Mortality"), tr_noop("Migration"))


def edition_sheets(
    revision: Revision, scope: Scope, observed: ObservedCounts, people: pd.DataFrame
) -> Iterator[tuple[str, pd.DataFrame]]:
    """Yield each sheet with its name. `people` are the new edition's, by date and place, whole.

    With suppression, places are left out: the old edition's figures set out from counts whose small
    cells are not known here.
    """
    names = geography_of(scope.run).names
    is_hidden = bool(observed.hidden(scope.classes()).any())
    if revision.against_count is not None and not is_hidden:
        rows = revision.against_count.iloc[: 1 if scope.threshold else None]
        yield tr("Earlier edition"), _against_count(rows, names.to_dict())
    dated = revision.by_place.groupby("date")
    parts = [
        _whole_causes(rows, new.reindex(rows["place"], fill_value=0).to_numpy())
        for (_, rows), (_, new) in zip(dated, people.iterrows(), strict=False)
    ]
    dates = [day(date) for date in revision.by_place["date"].unique()]
    if not is_hidden:
        in_all = pd.DataFrame([each.sum() for each in parts])
        yield tr("Revision"), pd.concat([pd.Series(dates, name=tr("Date")), in_all], axis=1)
    if len(parts[0]) > 1 and not scope.threshold:
        table = pd.concat(parts, ignore_index=True)
        places = [names.get(each, each) for each in revision.by_place["place"]]
        table.insert(0, tr("Date"), np.repeat(dates, len(parts[0])))
        table.insert(1, tr("place").capitalize(), places)
        yield tr("Revision by place"), table


def _against_count(rows: pd.DataFrame, names: dict[str, str]) -> pd.DataFrame:
    """Return the old forecast beside the count, in all and by place."""
    old, count = np.floor(rows["old"] + 0.5), rows["count"].round()
    if len(rows) > 1:
        old.iloc[1:] = ControlledRounding([np.arange(len(rows) - 1)])(rows["old"].to_numpy()[1:])
    columns = {
        tr("place").capitalize(): [names.get(each, each) or tr("All") for each in rows["place"]],
        tr("Counted"): count,
        tr("Earlier edition"): old,
        tr("Difference"): old - count,
        tr("Difference, %"): (rows["old"] / count - 1).fillna(np.inf),
    }
    if rows["low"].notna().all():
        is_inside = count.between(rows["low"], rows["high"])
        columns[tr("Low")], columns[tr("High")] = rows["low"].round(), rows["high"].round()
        columns[tr("Inside the 90% interval")] = [tr("yes") if it else tr("no") for it in is_inside]
    return pd.DataFrame(columns)


def _whole_causes(rows: pd.DataFrame, new: np.ndarray) -> pd.DataFrame:
    """Return one date's rows in whole people, in which the old figure and the causes give `new`."""
    values = rows[["old", *CAUSES]].to_numpy(copy=True)
    values[:, 0] += new - values.sum(1)
    # A place that the old edition lacks had nobody in it.
    is_new = rows["old"].to_numpy() == 0
    values[is_new, 1] += values[is_new, 0]
    values[is_new, 0] = 0
    places, parts = np.indices(values.shape)
    whole = ControlledRounding([places], [parts])(values)
    # The old total stays as it was published, and the largest cause takes up the rounding.
    sizes = np.abs(values[:, 1:]) * ~is_new[:, None]
    place, cause = np.unravel_index(sizes.argmax(), sizes.shape)
    step = np.floor(rows["old"].sum() + 0.5) - whole[:, 0].sum()
    whole[place, [0, 1 + cause]] += step, -step
    titles = [tr("Earlier edition"), *map(tr, _TITLES)]
    return pd.DataFrame(whole, columns=titles).assign(**{tr("This edition"): new})
