"""The motifs of a run that is under way."""

import numpy as np
import pandas as pd

from migrasim.analysis.paths import Stays, changes
from migrasim.analysis.sequences import catalogue
from migrasim.arrays import Bools, Ints
from migrasim.results.trajectories import EVENTS, Events
from migrasim.viz.live.people import ENDINGS, first_mornings


def motifs_so_far(events: Events, first_stock: Ints, chosen_cells: Bools) -> pd.DataFrame:
    """Each `motif`, commonest first, with its `people` and their `observed` share.

    As in `migrasim.motifs`, only those count who have been present throughout. They count in
    the group and place that they began in.
    """
    counted = np.repeat(chosen_cells, first_stock.ravel())
    is_resident = events["agent"] < len(counted)
    agent, event, place = (events[name][is_resident] for name in ("agent", "event", "place"))
    counted[agent[np.isin(event, [EVENTS.index(each) for each in ENDINGS])]] = False
    is_move = (event == EVENTS.index("move")) & counted[agent]
    people = _movers_by_motif(agent[is_move], place[is_move], first_stock)
    people["A"] = counted.sum() - sum(people.values())
    table = pd.DataFrame({"motif": list(people), "people": list(people.values())})
    table = table[table["people"] > 0].assign(observed=lambda rows: rows["people"] / counted.sum())
    return table.sort_values(["people", "motif"], ascending=[False, True], ignore_index=True)


def _movers_by_motif(agent: Ints, destination: Ints, first_stock: Ints) -> dict[str, int]:
    if len(agent) == 0:
        return {}
    firsts = np.flatnonzero(changes(agent))
    place = np.insert(destination, firsts, first_mornings(agent[firsts], first_stock)["place"])
    bounds = np.append(firsts + np.arange(len(firsts)), len(place))
    found = catalogue(Stays(bounds, place, np.zeros(len(place))))
    return dict(zip(found.motifs["motif"], np.bincount(found.motif_of_person), strict=True))
