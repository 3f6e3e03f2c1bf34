"""How readily people leave each place and come back to it: the Motifs paper, section 2.7."""

import numpy as np
import pandas as pd

from migrasim.analysis.paths import Paths
from migrasim.arrays import Bools, Ints

MEASURES = ["probability_of_moving", "return_rate"]


def place_table(paths: Paths, is_return: Bools, members: Ints) -> pd.DataFrame:
    """μ_A, departures per person-year, and ρ_A, the share of them that a return follows."""
    positions, bounds = paths.stays.of(members)
    place, size = paths.stays.place[positions], len(paths.places)
    stays = np.bincount(place, minlength=size)
    table = pd.DataFrame(
        {
            "place": paths.places.astype(str),
            "person_years": np.bincount(place, paths.stays.years[positions], size),
            "departures": stays - np.bincount(place[bounds[1:] - 1], minlength=size),
            "returns": np.bincount(place[is_return[positions]], minlength=size),
        }
    )
    observed = table["person_years"].where(table["person_years"] > 0)
    table["probability_of_moving"] = table["departures"] / observed
    table["return_rate"] = table["returns"] / table["departures"]
    return table[stays > 0].reset_index(drop=True)


def divide_table(sides: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """The distance between two subgroups' (μ_A, ρ_A) in each place, then over all places."""
    first, second = (_with_overall(table) for table in sides.values())
    overall = first.index[-1:]
    places = first.index[:-1].union(second.index[:-1])
    first, second = (
        pd.concat([side.iloc[:-1].reindex(places), side.iloc[-1:].set_axis(overall)])
        for side in (first, second)
    )
    columns = {
        f"{measure} ({name})": side[measure].to_numpy()
        for measure in MEASURES
        for name, side in zip(sides, (first, second), strict=True)
    }
    distance = np.hypot(*(first.to_numpy() - second.to_numpy()).T)
    return pd.DataFrame({"place": first.index, **columns, "divide": distance})


def _with_overall(table: pd.DataFrame) -> pd.DataFrame:
    years, departures, returns = table[["person_years", "departures", "returns"]].sum()
    overall = [[departures / years, returns / departures if departures else np.nan]]
    rows = [table.set_index("place")[MEASURES], pd.DataFrame(overall, ["(all places)"], MEASURES)]
    return pd.concat(rows)
