"""Reading a life-course process's `rate`, `probability` or `per_year`."""

from dataclasses import replace
from functools import partial
from pathlib import Path

from migrasim.scenario.headers import read_first
from migrasim.tables import Table, TableSource, read_values

YEARLY_KEYS = ("rate", "probability", "per_year")
_HEADERS = {"rate": ("rate", "probability"), "probability": ("probability",)}


def read_yearly(
    source: TableSource, base: Path | None, *, process: str, key: str, keys: list[str]
) -> Table:
    """The numbers are headed `rate`, `probability` or `per_year` in the frame."""
    keys = [*keys, "year", *(("origin", "destination") if process == "moves" else ())]
    if key != "per_year":
        read = partial(read_values, source, keys=[*keys, "stay"], additive=False, base=base)
        return read_first(_HEADERS[key], read)
    if process == "births":  # a count's sex is the child's, and `boys` settles that
        keys = [each for each in keys if each != "sex"]
    headers = (key, process, "count")
    table = read_first(headers, partial(read_values, source, keys=keys, base=base))
    return replace(table, frame=table.frame.rename(columns=dict.fromkeys(headers, key)))
