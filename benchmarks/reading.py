"""Time the table reader and writer on synthetic tables, beside pandas in the same run.

python benchmarks/reading.py
"""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from measuring import cpu_seconds

from migrasim.tables import (
    read_flows,
    read_places,
    read_population,
    read_register,
    read_values,
    write_table,
)

KEYS = ["nationality", "cohort", "place"]
FIRST_DAY = np.datetime64("2020-01-06")


def stock(rows: int) -> pd.DataFrame:
    row = np.arange(rows)
    return pd.DataFrame(
        {
            "nationality": pd.Categorical.from_codes(row % 25, [f"Land {n}" for n in range(25)]),
            "cohort": pd.Categorical.from_codes(row // 25 % 4, ["0-17", "18-34", "35-64", "65+"]),
            "place": pd.Categorical(10_000 + row // 100),
            "count": np.random.default_rng(1).geometric(0.002, rows),
        }
    )


def flows(rows: int) -> pd.DataFrame:
    frame = stock(rows).rename(columns={"count": "arrivals"})
    start = FIRST_DAY + np.arange(rows) // 10_000 * 7
    return frame.assign(place=np.arange(rows) // 100 % 100, start=start, end=start + 6)


def register(rows: int) -> pd.DataFrame:
    rng = np.random.default_rng(1)
    start = FIRST_DAY + rng.integers(-7000, 700, rows)
    lasts = rng.random(rows) < 0.6
    return stock(rows)[["nationality"]].assign(
        person=rng.integers(10**9, 10**9 + 2 * rows, rows),
        start=start,
        end=np.where(lasts, np.datetime64("NaT", "D"), start + rng.integers(0, 900, rows)),
        birth_year=rng.integers(1930, 2000, rows),
        place=rng.integers(10_000, 12_115, rows),
    )


def write_as_published(frame: pd.DataFrame, path: Path) -> None:
    """A title, semicolons, thousands spaces, a footnote, and UTF-16."""
    counts = frame["count"].map("{:,}".format).str.replace(",", " ")
    table = frame.assign(count=counts).to_csv(sep=";", index=False)
    path.write_text(f"Synthetic stock\n\n{table}Source: a random generator\n", "utf-16")


def write_wide(frame: pd.DataFrame, path: Path) -> None:
    """A header of two rows, with totals in the margins."""
    wide = frame.pivot_table("count", "place", KEYS[:2], "sum", margins=True, observed=True)
    wide.to_csv(path)


def write_workbook(frame: pd.DataFrame, path: Path) -> None:
    write_table(frame, path.with_suffix(".xlsx"))
    path.with_suffix(".xlsx").replace(path)


def hierarchy(rows: int) -> pd.DataFrame:
    """Towns over five years, after their regions and their country, with no word for a total."""
    rng = np.random.default_rng(1)
    towns = rng.geometric(0.0002, (rows // 5, 1)) + rng.integers(0, 50, (rows // 5, 5))
    regions = towns.reshape(20, -1, 5).sum(axis=1)
    counts = pd.DataFrame(np.vstack([towns.sum(axis=0), regions, towns]), columns=range(2020, 2025))
    return counts.rename(index="Area {}".format).rename_axis("Region").reset_index()


def places(rows: int) -> pd.DataFrame:
    people = np.random.default_rng(1).geometric(0.0002, rows)
    return pd.DataFrame({"place": 10_000 + np.arange(rows), "population": people})


def time_reading(folder: Path) -> None:
    read_stock = partial(read_values, value="count", keys=KEYS)

    def read_wide(path: Path) -> object:
        return read_stock({"file": path, "wide": KEYS[:2]})

    cases = [
        ("stock", stock, write_table, read_stock, 2_000),
        ("stock", stock, write_table, read_stock, 100_000),
        ("stock, as published", stock, write_as_published, read_stock, 100_000),
        ("stock, wide", stock, write_wide, read_wide, 100_000),
        ("stock, xlsx", stock, write_workbook, read_stock, 10_000),
        ("residents, nested", hierarchy, write_table, read_population, 5_000),
        ("places", places, write_table, read_places, 20_000),
        ("flows", flows, write_table, read_flows, 100_000),
        ("register", register, write_table, read_register, 240_000),
    ]
    path = folder / "table.csv"
    for name, make, write, read, rows in cases:
        seconds = []
        for size in (rows, 10 * rows):
            write(make(size), path)
            seconds.append(cpu_seconds(partial(read, path), 10 if rows < 10_000 else 3))
        line = f"read {name}: {rows:,} rows {seconds[0]:.3f} s, {10 * rows:,} rows "
        line += f"{seconds[1]:.3f} s, {seconds[1] / seconds[0]:.1f} times as long"
        if write is write_table:
            plain = cpu_seconds(partial(pd.read_csv, path, dtype=str), 3)
            line += f"; {seconds[1] / plain:.1f} times pandas.read_csv as text"
        print(line)
    frame = read_register(path).frame
    seconds = [cpu_seconds(partial(read_register, frame), 2)]
    print(f"read that register again as a DataFrame: {seconds[0]:.2f} s")


def time_writing(folder: Path, rows: int = 5_000_000) -> None:
    frame = flows(rows).assign(mean=np.random.default_rng(1).random(rows))
    ours = cpu_seconds(partial(write_table, frame, folder / "ours.csv"), 2)
    tenth = frame.head(rows // 10)
    plain = 10 * cpu_seconds(partial(tenth.to_csv, folder / "plain.csv", index=False), 1)
    print(f"write {rows:,} rows: {ours:.2f} s, {ours / plain:.2f} times DataFrame.to_csv")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        time_reading(Path(scratch))
        time_writing(Path(scratch))
