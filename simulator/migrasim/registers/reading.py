"""Reading a register without repeating its cells, since any of them may identify a person."""

import re
from dataclasses import replace

from migrasim.errors import InputError
from migrasim.tables import Source, Table, read_register

COLUMNS = {"person", "start", "end", "nationality", "birth_year", "place", "death_year"}
QUOTED = re.compile(r"(?<!\w)'(.*?)'(?!\w)")


def read_discreetly(source: Source) -> Table:
    """`read_register`, with the cells that its notices and faults quote blanked out."""
    try:
        table = read_register(source)
    except InputError as error:
        faults = [
            replace(fault, problem=_blanked(fault.problem), mend=_blanked(fault.mend))
            for fault in error.faults
        ]
    else:
        return replace(table, notices=[_blanked(notice) for notice in table.notices])
    # Raised out here, so that the first error does not travel with it as its context.
    raise InputError(*faults)


def _blanked(message: str) -> str:
    # A row taken for the header would show a date or a year. A true header helps to map columns.
    if "There is no column" in message and not re.search(r"\d\d", "".join(QUOTED.findall(message))):
        return message

    def shown(quoted: re.Match[str]) -> str:
        is_header = message[: quoted.start()].endswith((" in ", " of ", "column "))
        is_harmless = quoted[1] in COLUMNS or not re.search(r"\w", quoted[1])
        return quoted[0] if is_header or is_harmless else "'…'"

    return QUOTED.sub(shown, message)
