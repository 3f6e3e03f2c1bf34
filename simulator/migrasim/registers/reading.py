"""A register's cells and labels. No message repeats a cell, since any may identify a person."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import pairwise

from migrasim.exceptions import Fault, InputError
from migrasim.tables import Source, Table, read_register
from migrasim.tables.values.ages import age_band

COLUMNS = {"person", "start", "end", "nationality", "birth_year", "place", "death_year"}
QUOTED = re.compile(r"(?<!\w)'(.*?)'(?!\w)")
NO_CITIZENSHIP = {"", "-", "?", "n/a", "stateless", "unknown", "staatenlos", "unbekannt"}


def read_redacted(source: Source) -> Table:
    """Read a register, with any cells that its notices and errors quote blanked out for privacy."""
    try:
        table = read_register(source)
    except InputError as error:
        faults = [
            replace(fault, problem=_redacted(fault.problem), mend=_redacted(fault.mend))
            for fault in error.faults
        ]
    else:
        return replace(table, notices=[_redacted(notice) for notice in table.notices])
    # Raised out here, so that the first error does not travel with it as its context.
    raise InputError(*faults)


def _redacted(message: str) -> str:
    """Replace the quoted cell values in a message with '…', but keep the names of columns."""
    # A row taken for the header would show a date or a year. A true header helps to map columns.
    if "There is no column" in message and not re.search(r"\d\d", "".join(QUOTED.findall(message))):
        return message

    def shown(quoted: re.Match[str]) -> str:
        """Return a quoted text unchanged if it names a column or has no letters, and else '…'."""
        is_header = message[: quoted.start()].endswith((" in ", " of ", "column "))
        is_harmless = quoted[1] in COLUMNS or not re.search(r"\w", quoted[1])
        return quoted[0] if is_header or is_harmless else "'…'"

    # Advice that the reader has tried names cells too, as in `where: {start: {not: [...]}}`.
    message = re.sub(r"`(where|labels): (?![^`]*'')[^`]*`", r"`\1: …`", message)
    return QUOTED.sub(shown, message)


def citizenships(entry: str, entries: Collection[str]) -> list[str]:
    """Return the citizenships that one cell names, in alphabetical order.

    `entries` are all the column's values, by which a list is told from a name with a comma.
    """
    text = entry.strip("{}[] ")
    if text.casefold() in NO_CITIZENSHIP:
        return []
    names = [name for part in re.split(r"[;|/+]", text) for name in _split(part, entries)]
    known = {name for name in names if name.casefold() not in NO_CITIZENSHIP}
    return sorted(known, key=lambda name: (name.casefold(), name))


def _split(text: str, entries: Collection[str]) -> list[str]:
    """Split text into country codes or known names, but keep "Korea, Republic of" whole."""
    text = text.strip()
    if re.fullmatch(r"[A-Z]{2}([, ]+[A-Z]{2})+|[A-Z]{3}([, ]+[A-Z]{3})+", text):
        return re.split(r"[, ]+", text)
    names = [name.strip() for name in text.split(",")]
    return names if all(name in entries for name in names) else [text]


def youngest_ages(cohorts: Sequence[str]) -> list[int]:
    """Return the first age of each band, such as "2-17" or "70+", and refuse gaps and overlaps."""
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
