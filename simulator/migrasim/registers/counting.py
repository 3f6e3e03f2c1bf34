"""From a population register to a stock and daily flows.

The rules are those of Appendix A of Källner et al. (2025), "Arriving Young, Leaving Old(er)".
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from migrasim.days import Day, as_dates, day_text
from migrasim.exceptions import Fault, InputError
from migrasim.registers.people import people_in_window
from migrasim.registers.reading import read_redacted, youngest_ages
from migrasim.registers.stays import ExclusionLog, clean_stays
from migrasim.registers.window import choose_window
from migrasim.tables import Source

PAPER_COHORTS = ("2-17", "18-34", "35-54", "55-69", "70+")
KEYS = ["nationality", "cohort", "place"]

# Beyond this, the cohort that a person had on entering says little about their age at the end.
LONG_WINDOW_YEARS = 5


@dataclass(frozen=True, eq=False)
class RegisterCounts:
    """What a register says about the days from `start` to `end`, inclusive.

    `stock` is taken at the dawn of `start`, and `final_stock` at the dawn after `end`. `flows`
    has a row for each day and cell with an event, and one row of zeros for a day with none.
    """

    stock: pd.DataFrame
    final_stock: pd.DataFrame
    flows: pd.DataFrame
    start: pd.Timestamp
    end: pd.Timestamp
    exclusions: pd.Series
    notices: list[str]


def from_register(
    source: Source, *, start: Day = None, end: Day = None, cohorts: Sequence[str] = PAPER_COHORTS
) -> RegisterCounts:
    """Count the stock and the daily flows in a table with one row for each stay.

    Within the window, only a person's first arrival and last exit count, and a death is no exit.
    People with no citizenship, or younger than the first cohort, are left out.

    Args:
        source: The register, as a path, a table mapping or a DataFrame.
        start: The window's first day. Without it, it is inferred from the dates, and a notice says
            how.
        end: The window's last day, which is inferred likewise.
        cohorts: The age bands to count in, from the youngest, with the last one open.

    Returns:
        The stock at both ends of the window, the daily flows, and what was left out.

    Examples:
        >>> stays = pd.DataFrame({"person": [1, 2], "start": ["2020-05-01", "2024-03-01"]})
        >>> stays = stays.assign(end=None, nationality="Syria", birth_year=1990, place="Graz")
        >>> counts = from_register(stays, start="2024-01-01", end="2024-12-31")
        >>> counts.stock["count"].tolist(), counts.final_stock["count"].tolist()
        ([1], [2])
    """
    youngest = youngest_ages(cohorts)
    table = read_redacted(source)
    log = ExclusionLog(table.name, notices=list(table.notices))
    stays = clean_stays(table, log)
    first, last = choose_window(stays.frame, start, end, log)
    people = _migrants(people_in_window(stays.frame, first, last, log), youngest[0], log)
    _note_simplifications(people, log)
    cohort = _cohorts(people, cohorts, youngest, log)
    if last - first > 366 * LONG_WINDOW_YEARS and people["age"].notna().any():
        log.notices.append(
            f"People keep the cohort they entered with for all {(last - first) // 365} years of "
            "the window. Give a later start for cohorts that are closer to today's ages."
        )
    groups = pd.DataFrame(
        {"nationality": _labels(people["nationality"], stays.nationalities), "cohort": cohort}
    )
    entering = groups.assign(
        place=_labels(people["first_place"], stays.places), day=people["first_day"].to_numpy()
    )
    leaving = groups.assign(
        place=_labels(people["last_place"], stays.places), day=people["last_day"].to_numpy()
    )
    has_left = (leaving["day"] <= last) & ~people["died"].to_numpy()
    return RegisterCounts(
        stock=_stock(entering[entering["day"] < first]),
        final_stock=_stock(leaving[leaving["day"] > last]),
        flows=_flows(entering, leaving[has_left], first, last),
        start=pd.Timestamp(day_text(first)),
        end=pd.Timestamp(day_text(last)),
        exclusions=pd.Series(log.exclusions, name="count").rename_axis("reason"),
        notices=log.notices,
    )


def _migrants(people: pd.DataFrame, youngest: int, log: ExclusionLog) -> pd.DataFrame:
    """Drop and log the people who are younger than `youngest` or have no citizenship."""
    is_infant = people["age"] < youngest
    is_stateless = ~is_infant & people["nationality"].isna()
    for reason, chosen, what in [
        ("infants", is_infant, f"children under {youngest}, who may have been born here"),
        ("no_citizenship", is_stateless, "people who are stateless or of unknown citizenship"),
    ]:
        log.exclude(reason, people["row"][chosen], what, "They are left out.")
    if (is_infant | is_stateless).all():
        counts = ", ".join(f"{name} {n:,}" for name, n in log.exclusions.items() if n)
        mend = "Check the window, and the columns 'nationality' and 'birth_year'."
        raise InputError(Fault(f"Nobody is left to count ({counts}).", log.file, mend=mend))
    return people[~is_infant & ~is_stateless]


def _note_simplifications(people: pd.DataFrame, log: ExclusionLog) -> None:
    """Log what the counts simplify: deaths, re-entries, second citizenships, changed labels."""
    rows = people["row"]
    log.exclude(
        "deaths",
        rows[people["died"]],
        "people who died during the window",
        "They leave the stock, but are not exits.",
    )
    log.exclude(
        "re_entries",
        rows[people["re_entered"]],
        "people who left and came back during the window",
        "Only the first arrival and the last exit count.",
    )
    log.exclude(
        "second_citizenships",
        rows[people["is_dual"]],
        "people with more than one citizenship",
        "The first in alphabetical order counts.",
    )
    for column in ["nationality", "birth_year"]:
        log.note(
            rows[people[f"{column}_varies"]],
            f"people whose {column.replace('_', ' ')} differs between stays",
            "The one they entered the window with counts.",
        )


def _cohorts(
    people: pd.DataFrame, cohorts: Sequence[str], youngest: list[int], log: ExclusionLog
) -> pd.Categorical:
    """Return each person's age band on entering the window, or a fallback if the age is unknown."""
    is_unknown = people["age"].isna()
    fallback = "all" if is_unknown.all() else "unknown"
    log.note(
        people["row"][is_unknown],
        "people with no plausible birth year",
        f"They count in the cohort '{fallback}'.",
    )
    band = np.searchsorted(youngest, people["age"], side="right") - 1
    return pd.Categorical.from_codes(np.where(is_unknown, len(cohorts), band), [*cohorts, fallback])


def _labels(codes: pd.Series, labels: list[str]) -> pd.Categorical:
    """Turn integer codes into a categorical column of their labels."""
    return pd.Categorical.from_codes(codes.to_numpy(dtype=int), labels)


def _stock(people: pd.DataFrame) -> pd.DataFrame:
    """Count people by nationality, cohort and place."""
    counts = people.groupby(KEYS, observed=True).size().reset_index(name="count")
    return counts.astype(dict.fromkeys(KEYS, str))


def _flows(entering: pd.DataFrame, exits: pd.DataFrame, first: int, last: int) -> pd.DataFrame:
    """Count arrivals and exits by day and cell, with one row of zeros for a day that has none."""
    arrivals = entering[entering["day"] >= first]
    # Without a row of zeros, a day with no event would read as a day with no data.
    quiet_days = np.setdiff1d(np.arange(first, last + 1), np.union1d(arrivals["day"], exits["day"]))
    cell = (arrivals if len(arrivals) else entering).sort_values(KEYS)
    events = pd.concat(
        [
            arrivals.assign(arrivals=1, exits=0),
            exits.assign(arrivals=0, exits=1),
            cell.iloc[[0] * len(quiet_days)].assign(day=quiet_days, arrivals=0, exits=0),
        ]
    )
    flows = events.groupby(["day", *KEYS], observed=True).sum().reset_index()
    dates = as_dates(flows.pop("day"))
    flows.insert(0, "start", dates)
    flows.insert(1, "end", dates)
    return flows.astype(dict.fromkeys(KEYS, str))
