"""Turn any table that a plot accepts into means, with intervals where there are any."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
import pandas as pd

from migrasim.exceptions import Fault, InputError, listed, suggest

if TYPE_CHECKING:
    from migrasim.results.opening import Results

Table: TypeAlias = "pd.DataFrame | pd.Series | Results"

TITLES = {
    "stock": "Residents",
    "arrivals": "Arrivals",
    "exits": "Exits",
    "net": "Net migration",
    "moves_in": "Moves in",
    "moves_out": "Moves out",
    "net_ageing": "Net ageing",
    "change": "Change in residents",
}
FLOWS = tuple(name for name in TITLES if name not in ("stock", "change"))
QUANTILES = {"q05": 0.05, "q25": 0.25, "q75": 0.75, "q95": 0.95}
_NOT_KEYS = {"measure", "replicate", "value", "mean", "sd", "q50", *QUANTILES, *TITLES}


def title_of(measure: str) -> str:
    return TITLES.get(measure, measure.replace("_", " ").capitalize())


def with_unit(measure: str, unit: str = "people") -> str:
    """Return a measure's title with its unit. An unknown measure, such as a rate, gets no unit."""
    return f"{title_of(measure)} ({unit})" if measure in TITLES else title_of(measure)


def is_pandas(table: object) -> bool:
    """Return True for a pandas table and False for results, and refuse anything else."""
    if isinstance(table, pd.DataFrame | pd.Series):
        return True
    if hasattr(table, "counted"):
        return False
    problem = f"A plot cannot be drawn from a {type(table).__name__}."
    mend = "Give a pandas table, or what migrasim.run or migrasim.open_results returns."
    raise InputError(Fault(problem, mend=mend))


def frame_of(table: Table, keys: Sequence[str], measure: str = "value") -> pd.DataFrame:
    """Return a DataFrame: results split by `keys`, or a Series as the column `measure`."""
    if isinstance(table, pd.Series):
        names = [name or next(iter(keys), "label") for name in table.index.names]
        return table.rename(measure).rename_axis(names).reset_index()
    if not is_pandas(table):
        return table.table(keys)
    frame = pd.DataFrame(table)
    return frame.reset_index() if all(frame.index.names) else frame


def need_columns(frame: pd.DataFrame, columns: Sequence[str], mend: str = "") -> None:
    if missing := [name for name in columns if name not in frame]:
        problem = f"The table has no column '{missing[0]}'; it has {listed(frame.columns)}."
        raise InputError(Fault(problem, mend=mend))
    if frame.empty:
        raise InputError("The table has no rows to draw.")


def other_keys(frame: pd.DataFrame, keys: Sequence[str]) -> list[str]:
    """Return the names of the table's label columns, apart from `keys`."""
    return [
        str(name)
        for name, column in frame.items()
        if name not in {*keys, *_NOT_KEYS} and column.dtype.kind != "f"
    ]


def further_key(frame: pd.DataFrame, keys: Sequence[str], by: str | None) -> str:
    """Return `by`, or else the first label column apart from `keys` whose labels vary."""
    found = [by] if by else other_keys(frame, keys)
    if not found:
        mend = "Name what to split by, as in by='nationality'."
        raise InputError(Fault("The table has no column of labels.", mend=mend))
    return next((key for key in found if key in frame and frame[key].nunique() > 1), found[0])


def measures_of(frame: pd.DataFrame) -> list[str]:
    if "measure" in frame:
        return list(frame["measure"].unique())
    return [str(name) for name, column in frame.items() if column.dtype.kind in "fiu"]


def estimates(frame: pd.DataFrame, keys: Sequence[str], measure: str) -> pd.DataFrame:
    """Return a row for each combination of `keys`, with `mean` and any known `QUANTILES`."""
    keys = list(keys)
    need_columns(frame, keys, f"Make it with by={','.join(keys)!r}.")
    rows = _of_measure(frame, measure)
    apart = [*keys, "replicate"] if "replicate" in rows else keys
    if rows.duplicated(apart).any():
        extra = [key for key in other_keys(rows, keys) if rows[key].nunique() > 1]
        problem = f"The table has several rows for one {' and '.join(keys)}"
        problem += f": it is also split by {listed(extra)}." if extra else "."
        raise InputError(Fault(problem, mend=f"Choose a part, or split by {listed(keys)} alone."))
    if "replicate" in rows:
        rows = _over_replicates(rows, keys)
    elif "mean" not in rows:
        rows = rows.rename(columns={"value": "mean"})
    # One replicate has no spread, and its quantiles would pass for certainty.
    has_spread = "sd" not in rows or rows["sd"].notna().any()
    known = [name for name in QUANTILES if name in rows and has_spread]
    numbers = dict.fromkeys(["mean", *known], float)
    return rows[[*keys, *numbers]].astype(numbers).reset_index(drop=True)


def _of_measure(frame: pd.DataFrame, measure: str) -> pd.DataFrame:
    if "measure" in frame and measure in (names := measures_of(frame)):
        need_columns(frame, ["mean" if "mean" in frame else "value"])
        return frame[frame["measure"] == measure]
    if "measure" not in frame:
        names = measures_of(frame)
        if measure in names:
            rest = frame.drop(columns=["value", "mean", "sd", *QUANTILES], errors="ignore")
            return rest.assign(value=frame[measure])
        if measure == "net" and {"arrivals", "exits"} <= set(names):
            return frame.assign(value=frame["arrivals"].astype(float) - frame["exits"])
        if "mean" in names or "value" in names:
            return frame
    raise InputError(Fault(f"The table has no measure '{measure}'.", mend=suggest(measure, names)))


def _over_replicates(rows: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    groups = rows.groupby(keys, sort=False, observed=True)["value"]
    columns = {"mean": groups.mean()}
    if rows["replicate"].nunique() > 1:
        columns |= {name: groups.quantile(level) for name, level in QUANTILES.items()}
    return pd.DataFrame(columns).reset_index()


def largest(rows: pd.DataFrame, most: int, column: str = "mean") -> pd.DataFrame:
    """Return the `most` rows farthest from zero, in falling order unless all are negative."""
    if most < 1:
        raise InputError(f"`most` is how many to show, so it is 1 or more, not {most}.")
    rows = rows[rows[column].notna()]
    kept = rows.iloc[np.argsort(-rows[column].abs().to_numpy(), kind="stable")[:most]]
    return kept.sort_values(column, ascending=bool((kept[column] <= 0).all()), kind="stable")


def by_age(cohorts: Sequence[str] | pd.Series) -> list[str]:
    """Return the distinct cohorts youngest first, or as they come if a label gives no age."""
    from migrasim.tables.values.ages import age_band

    labels = list(dict.fromkeys(cohorts))
    firsts = {label: band.first for label in labels if (band := age_band(str(label)))}
    return sorted(labels, key=firsts.__getitem__) if len(firsts) == len(labels) else labels
