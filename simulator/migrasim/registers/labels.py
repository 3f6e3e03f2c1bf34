"""A register's labels: one citizenship for each entry, and age bands."""

import re
from collections.abc import Collection, Sequence
from itertools import pairwise

from migrasim.errors import Fault, InputError
from migrasim.tables.values.ages import age_band

NO_CITIZENSHIP = {"", "-", "?", "n/a", "stateless", "unknown", "staatenlos", "unbekannt"}


def citizenships(entry: str, entries: Collection[str]) -> list[str]:
    """The citizenships that an entry names, in alphabetical order."""
    text = entry.strip("{}[] ")
    if text.casefold() in NO_CITIZENSHIP:
        return []
    names = [name for part in re.split(r"[;|/+]", text) for name in _split(part, entries)]
    known = {name for name in names if name.casefold() not in NO_CITIZENSHIP}
    return sorted(known, key=lambda name: (name.casefold(), name))


def _split(text: str, entries: Collection[str]) -> list[str]:
    """Commas and spaces part codes and known names, but not "Korea, Republic of"."""
    text = text.strip()
    if re.fullmatch(r"[A-Z]{2}([, ]+[A-Z]{2})+|[A-Z]{3}([, ]+[A-Z]{3})+", text):
        return re.split(r"[, ]+", text)
    names = [name.strip() for name in text.split(",")]
    return names if all(name in entries for name in names) else [text]


def youngest_ages(cohorts: Sequence[str]) -> list[int]:
    """The first age of each band, given labels such as "2-17", "18-69" and "70+"."""
    bands = [band for label in cohorts if (band := age_band(str(label)))]
    joined = all(younger.last == older.first - 1 for younger, older in pairwise(bands))
    if not (0 < len(bands) == len(cohorts) and joined and bands[-1].last is None):
        raise InputError(
            Fault(
                f"The cohorts {cohorts!r} are not a list of age bands without gaps or overlaps.",
                mend="List them from the youngest, and leave the last open: 2-17, 18-64, 65+.",
            )
        )
    return [band.first for band in bands]
