"""Small registers, and ways to read what was counted in them."""

import pandas as pd

from migrasim.registers.counting import from_register

COLUMNS = ["person", "start", "end", "nationality", "birth_year", "place", "death_year"]
KEYS = ["nationality", "cohort", "place"]
YEAR_2023 = {"start": "2023-01-01", "end": "2023-12-31"}


def stay(person, start, end=None, nationality="DE", born=1995, place="Wien", died=None):
    return (f"secret{person}", start, end, nationality, born, place, died)


def register_of(*stays):
    frame = pd.DataFrame(stays, columns=COLUMNS)
    dates = {name: pd.to_datetime(frame[name]) for name in ["start", "end"]}
    return frame.assign(**dates).astype({"birth_year": float, "death_year": float})


def counted(*stays, **options):
    return from_register(register_of(*stays), **(YEAR_2023 | options))


def cells(frame, value="count"):
    """The counts that are not zero, by day (for flows), nationality, cohort and place."""
    keys = [frame["start"].dt.date] if "start" in frame else []
    rows = zip(*keys, *(frame[key] for key in KEYS), frame[value], strict=True)
    return {tuple(key): count for *key, count in rows if count}


def events(counts, measure):
    return [(str(day), place) for day, _, _, place in cells(counts.flows, measure)]


def said(counts, words):
    return any(words in notice for notice in counts.notices)


# The rules


def found_in(counts):
    return {
        "stock": cells(counts.stock),
        "final_stock": cells(counts.final_stock),
        "arrivals": cells(counts.flows, "arrivals"),
        "exits": cells(counts.flows, "exits"),
    }
