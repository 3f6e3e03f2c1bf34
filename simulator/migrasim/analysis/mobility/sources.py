"""The function `motifs`, which reads a panel or one replicate of a run, and analyses it."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from migrasim.analysis.closed_forms import DAYS_PER_YEAR
from migrasim.analysis.mobility.findings import MotifAnalysis
from migrasim.analysis.mobility.histories import (
    ResidenceHistories,
    Spells,
    changes,
    check_columns,
    people_text,
    split,
)
from migrasim.analysis.mobility.panel import panel_histories
from migrasim.analysis.mobility.sequences import catalogue
from migrasim.arrays import Bools, Floats, Ints
from migrasim.exceptions import Fault, InputError
from migrasim.tables import Source, read_panel

if TYPE_CHECKING:
    from migrasim.results.opening import Results


def motifs(
    source: "Source | Results",
    by: str | Sequence[str] | None = None,
    *,
    quarters: str | None = None,
    years: tuple[int, int] | None = None,
    replicate: int | None = None,
    snapshots: bool = False,
    seed: int = 0,
) -> MotifAnalysis:
    """Analyse how often people move, and move back, in a panel or a run.

    The method is that of Prieto Curiel et al., "A mobility model for return and repeated migration
    based on network motifs".

    Args:
        source: A table of `person`, `year` and `place`, a results file, or a Results object.
        by: Attributes whose subgroups are analysed too. `place` is the first place.
        quarters: A numeric attribute, such as age, to split at its quartiles.
        years: The first and last year of a panel to use; by default all.
        replicate: The replicate of a run; by default the first.
        snapshots: Whether to observe a run once a year, as a panel would, and not at every move.
        seed: The seed of the bootstrap.

    Returns:
        A MotifAnalysis, with the frequencies of motifs, the mobility profile, the return rate and
        the Gini coefficient.

    Examples:
        >>> import pandas as pd
        >>> panel = pd.DataFrame({"person": 1, "year": [1, 2, 3], "place": ["X", "Y", "X"]})
        >>> motifs(panel).frequencies["motif"].tolist()
        ['ABA']
    """
    columns = [name.strip() for name in by.split(",")] if isinstance(by, str) else list(by or [])
    columns = list(dict.fromkeys(filter(None, [*columns, quarters])))
    if seed < 0:
        raise InputError(f"The seed is {seed}, but must be zero or more.")
    histories = _read(source, columns, years, replicate, snapshots)
    found = catalogue(
        histories.spells, len(histories.places) if histories.has_every_place else np.inf
    )
    return MotifAnalysis(histories, found, seed, split(histories.attributes, quarters))


def _read(
    source: Any,
    by: list[str],
    years: tuple[int, int] | None,
    replicate: int | None,
    snapshots: bool,
) -> ResidenceHistories:
    """Read a panel or a run as residence histories, and refuse the options meant for the other."""
    results = _results(source)
    if results is None:
        if replicate is not None or snapshots:
            raise InputError("`replicate=` and `snapshots=` are for a run, but this is a panel.")
        return panel_histories(read_panel(source), by, years)
    if years is not None:
        raise InputError("`years=` is for a panel, but this is a run.")
    return run_histories(results, by, replicate or 0, snapshots)


def _results(source: Any) -> "Results | None":
    """Return the results that `source` is or names, or None if it is a table."""
    if not hasattr(source, "columns") and hasattr(source, "trajectories"):
        return source
    file = source.get("file") if isinstance(source, Mapping) else source
    if not isinstance(file, str | Path) or not _is_results_file(Path(file)):
        return None
    if isinstance(source, Mapping) and len(source) > 1:
        raise InputError(Fault("Options for reading a table do not apply to a run.", str(file)))
    from migrasim.results.opening import open_results

    return open_results(file)


def _is_results_file(path: Path) -> bool:
    if path.suffix.lower() in (".h5", ".hdf5"):
        return True
    # Whatever keeps a file from being read is for the table reader to report.
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return file.read(4) == b"\x89HDF"
    return False


if TYPE_CHECKING:
    from migrasim.results.opening import Results


def run_histories(
    results: "Results", by: Sequence[str], replicate: int, snapshots: bool
) -> ResidenceHistories:
    """Return the residence histories of the agents who are present throughout one replicate.

    Those who arrive or leave have less time to move, and would pass for a less mobile class.
    Where people can return, those who leave are kept, and "abroad" counts as a place.
    """
    events = results.trajectories(replicate)
    check_columns(by, [name for name in events if name not in ("agent", "date", "event")], "")
    notices = [f"{results.synthetic}"] if results.synthetic else []
    has_abroad = "return" in events["event"].cat.categories
    is_start, is_kept = (
        _is(events["event"], "start"),
        _present_throughout(events, has_abroad, notices),
    )
    rows = np.flatnonzero(events["event"].isin(["start", "move", "exit", "return"]) & is_kept)
    is_first = is_start[rows]
    firsts = rows[is_first]

    day = np.zeros(len(rows), int)
    dates = events["date"].to_numpy()[rows[~is_first]].astype("datetime64[D]")
    day[~is_first] = (dates - np.datetime64(results.start)).astype(int)
    place, places = events["place"].array.codes[rows], events["place"].cat.categories
    if has_abroad:
        place = np.where(_is(events["event"], "exit")[rows], len(places), place.astype(np.int32))
        places = places.append(pd.Index(["(abroad)" if "abroad" in places else "abroad"]))
        notices.append("People can return, so abroad counts as a place, and leaving as a move.")
    if snapshots:
        seen, since = _snapshots(is_first, day, pd.Timestamp(results.start), results.days)
        is_first, place = is_first[seen], place[seen]
    else:
        since = (day + 0.5) / DAYS_PER_YEAR

    window = results.days / DAYS_PER_YEAR
    view = "yearly snapshots" if snapshots else "true paths"
    return ResidenceHistories(
        spells=Spells.from_observations(is_first, place, since, window),
        persons=pd.Index(events["agent"].to_numpy()[firsts]),
        attributes=pd.DataFrame({name: events[name].array[firsts] for name in by}),
        places=places,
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


def _present_throughout(events: pd.DataFrame, has_abroad: bool, notices: list[str]) -> Bools:
    """Mark the events of agents who neither arrive nor leave, and add a notice of the others."""
    agent, event = events["agent"].to_numpy(), events["event"]
    endings = ["death", "death_abroad" if has_abroad else "exit"]
    arrived, left = (agent[event.isin(each)] for each in (["arrival", "join", "birth"], endings))
    were_born = " or were born" if _is(event, "birth").any() else ""
    gone = "died" if has_abroad else "left" + " or died" * bool(_is(event, "death").any())
    is_kept = ~np.isin(agent, np.append(arrived, left))
    if not is_kept.any():
        problem = "No agent is present from the run's first day to its last."
        raise InputError(Fault(problem, mend="Motifs need a stock, some of whom stay."))
    if not is_kept.all():
        notices.append(
            f"Dropped {people_text(len(arrived))} who arrived{were_born} during the run, and "
            f"{np.count_nonzero(~np.isin(left, arrived)):,} of the first day's who {gone}."
        )
    return is_kept


def _snapshots(is_first: Bools, day: Ints, start: pd.Timestamp, days: int) -> tuple[Bools, Floats]:
    """Mark the spells that are seen at the start, on an anniversary or at the end of a run.

    Also return when each is first seen, in years.
    """
    anniversaries = [(start + pd.DateOffset(years=n) - start).days for n in range(days // 365 + 1)]
    taken = np.array([*(each for each in anniversaries if each < days), days])
    snapshot = np.where(is_first, 0, np.searchsorted(taken, day, side="right"))
    is_seen = np.append((is_first | changes(snapshot))[1:], True)
    return is_seen, taken[snapshot[is_seen]] / DAYS_PER_YEAR
