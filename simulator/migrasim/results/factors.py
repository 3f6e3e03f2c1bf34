"""The factors that rules put in force, as a results file stores them."""

import json
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from migrasim.model.calendar import Calendar
from migrasim.rules.engine import StoredFactors
from migrasim.rules.state import Factor

FACTORS = "rule_factors"


def factor_frame(by_replicate: Mapping[int, Sequence[Sequence]]) -> pd.DataFrame:
    """Return a row for each factor, in the order in which they were given. `where` is JSON."""
    rows = [
        (replicate, *each[:-1], json.dumps(each[-1]))
        for replicate in sorted(by_replicate)
        for each in by_replicate[replicate]
    ]
    frame = pd.DataFrame(rows, columns=["replicate", *Factor._fields])
    return frame.astype({"replicate": int, "period": int, "factor": float})


def by_replicate(frame: pd.DataFrame) -> StoredFactors:
    """Return a function that gives one replicate's factors from a `factor_frame`."""
    replicates, columns = frame["replicate"].to_numpy(), frame[list(Factor._fields)].to_numpy()

    def factors(replicate: int) -> list[Factor]:
        rows = columns[slice(*np.searchsorted(replicates, [replicate, replicate + 1]))]
        return [Factor._make([int(at), *rest, json.loads(where)]) for at, *rest, where in rows]

    return factors


def factor_table(frame: pd.DataFrame, calendar: Calendar) -> pd.DataFrame:
    """Return a `factor_frame` for reading: with dates, and a column for each key that chooses."""
    firsts = np.append(0, calendar.period_last_days + 1)[frame["period"].to_numpy(int)]
    codes, texts = pd.factorize(frame["where"])
    chosen = [{key: ", ".join(each) for key, each in json.loads(text).items()} for text in texts]
    keys = pd.DataFrame(chosen, index=range(len(texts))).fillna("").take(codes)
    table = frame[["rule", "flow", "factor"]].copy()
    table.insert(0, "date", calendar.dates[firsts])
    table.insert(0, "replicate", frame["replicate"].astype(int))
    return pd.concat([table, keys.reset_index(drop=True)], axis=1)
