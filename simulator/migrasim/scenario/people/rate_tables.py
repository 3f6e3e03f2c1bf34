"""Reading a life-course process's `rate`, `probability` or `per_year`."""

from dataclasses import replace
from functools import partial
from pathlib import Path

from migrasim.exceptions import Fault, InputError
from migrasim.scenario.inputs import read_first
from migrasim.tables import Table, TableSource, read_values
from migrasim.tables.values.sexes import sex_of

_HEADERS = {"rate": ("rate", "probability"), "probability": ("probability",)}


def read_yearly(
    source: TableSource, base: Path | None, *, process: str, key: str, keys: list[str]
) -> Table:
    """The numbers are headed `rate`, `probability` or `per_year` in the frame."""
    keys = [*keys, "year", *(("origin", "destination") if process == "moves" else ())]
    if key != "per_year":
        further = ["stay"] if "sex" in keys else ["stay", "sex"]
        read = partial(read_values, source, keys=[*keys, *further], additive=False, base=base)
        table = read_first(_HEADERS[key], read)
        return table if "sex" in keys or "sex" not in table.frame else _without_sex(table, source)
    if process == "births":  # a count's sex is the child's, and `boys` settles that
        keys = [each for each in keys if each != "sex"]
    headers = (key, process, "count")
    table = read_first(headers, partial(read_values, source, keys=keys, base=base))
    return replace(table, frame=table.frame.rename(columns=dict.fromkeys(headers, key)))


def _without_sex(table: Table, source: TableSource) -> Table:
    """Women's birth rates, given to everybody, would double the births."""
    sexes = table.frame["sex"].unique()
    if len(sexes) > 1 or (sex_of(sexes[0]) and not source.where):
        mend = "Give the stock a column `sex`, and the scenario `attributes: [sex]`."
        raise InputError(Fault("It is by sex, but agents have none.", table.name, mend=mend))
    return replace(table, frame=table.frame.drop(columns="sex"))
