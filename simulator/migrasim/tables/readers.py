"""One reader for each kind of table."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from migrasim.errors import Fault, InputError
from migrasim.tables.source import Source, TableSource
from migrasim.tables.table import Table

Base = str | Path | None


def _read(
    source: Source,
    base: Base,
    required: Sequence[str],
    numbers: Sequence[str],
    kept: Sequence[str] | None = None,
) -> Table:
    mapping = TableSource.model_validate(source)
    if isinstance(mapping.file, pd.DataFrame):
        frame, name = mapping.file.reset_index(drop=True), "the DataFrame"
    else:
        path, name = Path(base or "") / mapping.file, str(mapping.file)
        if not path.is_file():
            raise InputError(Fault("There is no such file.", name))
        frame = pd.read_csv(path, dtype=str, keep_default_na=False)
    frame.index += 2
    frame = frame.rename(columns={theirs: ours for ours, theirs in mapping.columns.items()})
    if "date" in frame and "start" not in frame:
        frame = frame.assign(start=frame["date"], end=frame["date"])
    for column in required:
        if column not in frame:
            raise InputError(Fault(f"There is no column '{column}'.", name))
    frame = frame[[column for column in kept or frame.columns if column in frame]].copy()
    for column in frame.columns:
        if column in numbers:
            frame[column] = pd.to_numeric(frame[column]).astype(float)
        elif column in ("start", "end"):
            frame[column] = pd.to_datetime(frame[column]).astype("datetime64[s]")
        else:
            frame[column] = frame[column].fillna("").astype(str)
    return Table(frame, name, [], f"{name}: {len(frame):,} rows")


def _summed(table: Table, values: Sequence[str]) -> Table:
    frame = table.frame
    keys = [column for column in frame if column not in values]
    values = [column for column in frame if column in values]
    groups = frame.groupby(keys or [0] * len(frame) or keys, sort=False) if keys else None
    sums = groups[values].transform("sum") if groups else frame[values] * 0 + frame[values].sum()
    frame = frame.assign(**{value: sums[value] for value in values})
    return Table(frame.drop_duplicates(keys or None), table.name, [], table.reading)


def read_places(source: Source, *, base: Base = None) -> Table:
    return _read(source, base, ["place"], ["population", "lat", "lon"])


def read_values(
    source: Source,
    value: str,
    keys: Sequence[str],
    *,
    dated: bool = False,
    additive: bool = True,
    base: Base = None,
) -> Table:
    period = ["start", "end"] if dated else []
    return _summed(_read(source, base, [*period, value], [value], [*period, *keys, value]), [value])


def read_flows(source: Source, *, base: Base = None) -> Table:
    kept = ["start", "end", "nationality", "cohort", "place", "arrivals", "exits"]
    return _summed(_read(source, base, kept[:2], kept[-2:], kept), kept[-2:])


def read_register(source: Source, *, base: Base = None) -> Table:
    kept = ["person", "start", "end", "nationality", "birth_year", "place", "death_year"]
    return _read(source, base, kept[:-1], ["birth_year", "death_year"], kept)


def read_panel(source: Source, *, base: Base = None) -> Table:
    table = _read(source, base, ["person", "year", "place"], ["year"])
    table.frame["year"] = table.frame["year"].astype("int64")
    return table


def read_pairs(source: Source, value: str, *, base: Base = None) -> Table:
    kept = ["origin", "destination", value]
    return _read(source, base, kept, [value], kept)
