"""What a fit leaves in its scenario for reports: the history, and the method's record on it."""

from pathlib import Path

import pandas as pd

from migrasim.exceptions import Faults
from migrasim.scenario.inputs import Inputs
from migrasim.tables import Table, TableSource, read_population, read_values

_RECORD_KEYS = ["method", "cells", "horizon_years"]


def read_provenance(inputs: Inputs, faults: Faults) -> None:
    for key, reader in (("history", read_population), ("track_record", _read_track_record)):
        if (source := getattr(inputs.settings, key)) is not None:
            with faults.gathered():
                inputs.read((key,), source, reader)


def provenance(inputs: Inputs, key: str) -> pd.DataFrame | None:
    table = inputs.tables.get((key,))
    return None if table is None else table.frame.reset_index(drop=True).copy()


def _read_track_record(source: TableSource, base: Path | None) -> Table:
    error, coverage = (
        read_values(source, value, _RECORD_KEYS, additive=False, keep_unknown=True, base=base)
        for value in ("error", "coverage")
    )
    frame = error.frame.assign(coverage=coverage.frame["coverage"])
    if "horizon_years" in frame:
        frame["horizon_years"] = pd.to_numeric(frame["horizon_years"], errors="coerce").astype(
            float
        )
    return Table(frame, error.name, reading=error.reading)
