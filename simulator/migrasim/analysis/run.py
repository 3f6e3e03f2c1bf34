"""One replicate of a run as paths."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from migrasim.analysis.closed_forms import DAYS_PER_YEAR
from migrasim.analysis.paths import Paths, Stays, changes, check_columns, people_text
from migrasim.arrays import Bools, Floats, Ints
from migrasim.exceptions import Fault, InputError

if TYPE_CHECKING:
    from migrasim.results.opening import Results


def run_paths(results: "Results", by: Sequence[str], replicate: int, snapshots: bool) -> Paths:
    """The paths of the agents who are present from the first day to the last.

    Those who arrive or leave have less time to move, and would pass for a less mobile class.
    """
    events = results.trajectories(replicate)
    check_columns(by, [name for name in events if name not in ("agent", "date", "event")], "")
    notices = [f"{results.synthetic}"] if results.synthetic else []
    is_start, is_kept = _is(events["event"], "start"), _present_throughout(events, notices)
    rows = np.flatnonzero((is_start | _is(events["event"], "move")) & is_kept)
    is_first = is_start[rows]
    firsts = rows[is_first]

    day = np.zeros(len(rows), int)
    dates = events["date"].to_numpy()[rows[~is_first]].astype("datetime64[D]")
    day[~is_first] = (dates - np.datetime64(results.start)).astype(int)
    place = events["place"].array.codes[rows]
    if snapshots:
        seen, since = _snapshots(is_first, day, pd.Timestamp(results.start), results.days)
        is_first, place = is_first[seen], place[seen]
    else:
        since = (day + 0.5) / DAYS_PER_YEAR

    window = results.days / DAYS_PER_YEAR
    view = "yearly snapshots" if snapshots else "true paths"
    return Paths(
        stays=Stays.from_sightings(is_first, place, since, window),
        persons=pd.Index(events["agent"].to_numpy()[firsts]),
        traits=pd.DataFrame({name: events[name].array[firsts] for name in by}),
        places=events["place"].cat.categories,
        window_years=window,
        dropped=int(changes(events["agent"].to_numpy()).sum()) - len(firsts),
        description=f"{results.name}, replicate {replicate}, {view}, "
        f"{results.start} to {results.end}",
        notices=notices,
        has_every_place=True,
        has_every_move=not snapshots,
    )


def _is(column: pd.Series, label: str) -> Bools:
    return (column == label).to_numpy()


def _present_throughout(events: pd.DataFrame, notices: list[str]) -> Bools:
    """Which events belong to an agent who neither comes nor goes."""
    agent, event = events["agent"].to_numpy(), events["event"]
    arrived, left = (agent[event.isin(each)] for each in (["arrival", "birth"], ["exit", "death"]))
    were_born = " or were born" if _is(event, "birth").any() else ""
    died = " or died" if _is(event, "death").any() else ""
    is_kept = ~np.isin(agent, np.append(arrived, left))
    if not is_kept.any():
        problem = "No agent is present from the run's first day to its last."
        raise InputError(Fault(problem, mend="Motifs need a stock, some of whom stay."))
    if not is_kept.all():
        notices.append(
            f"Dropped {people_text(len(arrived))} who arrived{were_born} during the run, and "
            f"{np.count_nonzero(~np.isin(left, arrived)):,} of the first day's who left{died}."
        )
    return is_kept


def _snapshots(is_first: Bools, day: Ints, start: pd.Timestamp, days: int) -> tuple[Bools, Floats]:
    """Which places are seen at the start, on an anniversary or at the end, and when, in years."""
    anniversaries = [(start + pd.DateOffset(years=n) - start).days for n in range(days // 365 + 1)]
    taken = np.array([*(each for each in anniversaries if each < days), days])
    snapshot = np.where(is_first, 0, np.searchsorted(taken, day, side="right"))
    is_seen = np.append((is_first | changes(snapshot))[1:], True)
    return is_seen, taken[snapshot[is_seen]] / DAYS_PER_YEAR
