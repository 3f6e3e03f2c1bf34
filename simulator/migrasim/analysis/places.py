"""How readily people leave each place and come back to it: the Motifs paper, section 2.7."""

import numpy as np
import pandas as pd

from migrasim.analysis.paths import Paths
from migrasim.arrays import Bools, Ints

TOTALS = ["person_years", "departures", "returns"]
MEASURES = ["probability_of_moving", "return_rate"]


def place_table(paths: Paths, is_return: Bools, members: Ints) -> pd.DataFrame:
    """The totals and measures of each place where one of `members` lived."""
    positions, bounds = paths.stays.of(members)
    place, size = paths.stays.place[positions], len(paths.places)
    stays = np.bincount(place, minlength=size)
    totals = pd.DataFrame(
        {
            "place": paths.places.astype(str),
            "person_years": np.bincount(place, paths.stays.years[positions], size),
            "departures": stays - np.bincount(place[bounds[1:] - 1], minlength=size),
            "returns": np.bincount(place[is_return[positions]], minlength=size),
        }
    )
    return _measured(totals[stays > 0].reset_index(drop=True), paths)


def _measured(totals: pd.DataFrame, paths: Paths) -> pd.DataFrame:
    """Adds μ_A, the yearly chance of leaving, and ρ_A, the share of departures that come back."""
    per_year = totals["departures"] / totals["person_years"]
    return totals.assign(
        # A true path can leave a place often in one year, so there the ratio is a hazard.
        probability_of_moving=-np.expm1(-per_year) if paths.has_every_move else per_year,
        return_rate=totals["returns"] / totals["departures"],
    )


def divide_table(sides: dict[str, pd.DataFrame], paths: Paths) -> pd.DataFrame:
    """The distance between two subgroups' (μ_A, ρ_A) in each place, then over all places."""
    places = sorted({place for table in sides.values() for place in table["place"]})
    measures = {}
    for name, table in sides.items():
        totals = table.set_index("place")[TOTALS].reindex(places)
        overall = totals.sum().to_frame("(all places)").T
        measures[name] = _measured(pd.concat([totals, overall]), paths)[MEASURES]
    first, second = measures.values()
    columns = {
        f"{measure} ({name})": side[measure].to_numpy()
        for measure in MEASURES
        for name, side in measures.items()
    }
    distance = np.hypot(*(first.to_numpy() - second.to_numpy()).T)
    return pd.DataFrame({"place": first.index, **columns, "divide": distance})
