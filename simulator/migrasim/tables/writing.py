"""Tables out: CSV, xlsx or Parquet."""

import sys
from pathlib import Path

import pandas as pd

from migrasim.errors import Fault, InputError


def check_output(path: str | Path | None) -> None:
    """Refuse a path that `write_table` could not write, before long work starts."""
    if path is not None and Path(path).suffix not in (".csv", ".xlsx", ".parquet"):
        raise InputError(Fault("Name a .csv, .xlsx or .parquet file.", str(path)))


def write_table(frame: pd.DataFrame, path: str | Path | None = None) -> None:
    """Write CSV to standard output or, by the suffix of `path`, CSV, xlsx or Parquet."""
    check_output(path)
    if path is None or Path(path).suffix == ".csv":
        frame.to_csv(path or sys.stdout, index=False)
    elif Path(path).suffix == ".xlsx":
        frame.to_excel(path, index=False)
    else:
        frame.to_parquet(path, index=False)
