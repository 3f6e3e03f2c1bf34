"""What a fit leaves in its scenario for reports: the history, and the method's record on it."""

from functools import partial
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
    read = partial(read_values, keys=_RECORD_KEYS, additive=False, keep_unknown=True, base=base)
    if "cells" in read(source, "error").frame:
        # The reader would drop the score of the total, as if it were the sum of the other scores.
        labels = {"cells": {"total": "undivided"}} | source.labels
        source = source.model_copy(update={"labels": labels})
    error, coverage = read(source, "error"), read(source, "coverage")
    frame = error.frame.assign(coverage=coverage.frame["coverage"])
    frame = frame.replace({"cells": {"undivided": "total"}})
    if "horizon_years" in frame:
        years = pd.to_numeric(frame["horizon_years"], errors="coerce")
        frame["horizon_years"] = years.astype(float)
    return Table(frame, error.name, reading=error.reading)
