"""Time `fit --register` on a synthetic register of the size of Austria's, read from a CSV file.

python benchmarks/register.py [ROWS] [--keep FILE]
"""

import argparse
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from migrasim.forecast import fit, from_register
from migrasim.tables import read_register

OPENING = np.datetime64("2022-12-31")
DAYS = 731
TARGET_ROWS, TARGET_SECONDS = 2_400_000, 30


def synthetic_register(rows: int) -> pd.DataFrame:
    """Three people to four stays, with moves, exits, deaths and every kind of exclusion."""
    rng = np.random.default_rng(1)
    people = rows * 3 // 4
    codes = [first + second for first in "ABCDEFGHIJKLMN" for second in "ABCDEFGHIJKLMN"]
    citizenships = [*codes[:20], "STATELESS", *codes[20:], "AB;AA"]
    arrival = np.where(rng.random(people) < 0.8, 0, rng.integers(1, DAYS + 1, people))
    leaves = rng.random(people) < 0.1
    last_day = np.where(leaves, rng.integers(np.maximum(arrival, 1), DAYS + 1), DAYS)

    movers = rng.integers(people, size=rows - people)
    person = np.concatenate([np.arange(people), movers])
    start = np.concatenate([arrival, rng.integers(arrival[movers], last_day[movers] + 1)])
    order = np.lexsort([start, person])
    person, start = person[order], start[order]
    is_last = np.append(person[1:] != person[:-1], True)
    end = np.where(is_last, last_day[person], np.roll(start, -1))
    register = pd.DataFrame(
        {
            "person": "P" + pd.Series(10**8 + person).astype(str),
            "start": OPENING + start,
            "end": pd.Series(OPENING + end).where(~is_last | leaves[person]),
            "nationality": skewed(rng, citizenships, people)[person],
            "birth_year": 2022 - rng.integers(0, 85, people)[person],
            "place": skewed(rng, [f"{10_101 + 37 * n}" for n in range(2115)], rows),
            "death_year": np.where(leaves & (rng.random(people) < 0.03), 2024, -1)[person],
        }
    )
    return register.sample(frac=1, random_state=1)


def skewed(rng: np.random.Generator, labels: list[str], size: int) -> np.ndarray:
    weights = 1 / np.arange(1, len(labels) + 1)
    return rng.choice(np.array(labels, dtype=object), size, p=weights / weights.sum())


def fit_and_save(register: Path, folder: Path) -> None:
    forecast = fit(register=register, days=365)
    forecast.save(folder)
    forecast.summary()


def seconds(work: Callable[[], object]) -> tuple[float, float]:
    wall, cpu = time.perf_counter(), time.process_time()
    work()
    return time.perf_counter() - wall, time.process_time() - cpu


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", type=int, nargs="?", default=TARGET_ROWS)
    parser.add_argument("--keep", type=Path, help="write the synthetic register to this file")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        file = options.keep or Path(folder) / "synthetic_register.csv"
        synthetic_register(options.rows).to_csv(file, index=False)
        print(f"Synthetic register: {options.rows:,} rows, {file.stat().st_size / 1e6:.0f} MB")
        times = {
            "pandas.read_csv": seconds(lambda: pd.read_csv(file, parse_dates=["start", "end"])),
            "read_register": seconds(lambda: read_register(file)),
            "from_register, with reading": seconds(lambda: from_register(file)),
            "all of fit --register": seconds(lambda: fit_and_save(file, Path(folder) / "forecast")),
        }
    for name, (wall, cpu) in times.items():
        ratio = cpu / times["pandas.read_csv"][1]
        print(f"{name:28} {wall:5.1f} s  CPU {cpu:5.1f} s  {ratio:4.1f} × pandas.read_csv")
    print(f"Target: {TARGET_ROWS:,} rows in under {TARGET_SECONDS} s")


if __name__ == "__main__":
    main()
