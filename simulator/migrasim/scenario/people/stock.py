"""The stock of the first morning: read whole, or fitted to margins."""

import hashlib
import pickle

import numpy as np

from migrasim.arrays import Floats, Ints
from migrasim.exceptions import Faults, suggest
from migrasim.limits import MOST_AGENTS, MOST_PEOPLE
from migrasim.model.dimensions import Labels
from migrasim.sampling.streams import address, normals
from migrasim.scenario.inputs import Inputs
from migrasim.scenario.people.margins import Margin, fit_margins, rounded
from migrasim.tables import Table

_LAST_FIT: dict[bytes, tuple[Ints, list[str]]] = {}


def build_stock(inputs: Inputs, labels: Labels, tables: list[Table]) -> Ints:
    """R_gj, shaped (groups, places)."""
    shape = (labels.group_count, len(labels.places))
    if not tables:
        return np.zeros(shape, np.int32)
    faults, margins = Faults(), []
    for table in tables:
        with faults.gathered():
            margins.append(Margin.of(table, "count", labels))
    faults.raise_any()
    total = margins[0].values.sum()
    if inputs.settings.engine == "agents" and total > MOST_AGENTS:
        problem = f"The stock has {total:,.0f} people, above the limit of {MOST_AGENTS:,} agents."
        mend = "Check the units of the counts, or set `engine: counts`."
        raise inputs.document.error(("stock",), problem, mend)
    if total > MOST_PEOPLE:
        problem = f"The stock has {total:,.0f} people, above the limit of {MOST_PEOPLE:,}."
        raise inputs.document.error(("stock",), problem, "Check the units of the counts.")
    stock = _fitted(inputs, labels, margins)
    if fractional := np.count_nonzero(margins[0].values % 1):
        inputs.notices.append(
            f"{margins[0].name}: {fractional:,} counts were rounded to whole people, "
            "keeping their total."
        )
    _say_what_is_synthetic(inputs, labels, margins)
    return stock.astype(np.int32)


def _fitted(inputs: Inputs, labels: Labels, margins: list[Margin]) -> Ints:
    """Return the whole people who fit the margins, and note any misfit.

    The last fit to several margins is remembered, since a calibration asks for it at every point.
    """
    notices: list[str] = []
    if len(margins) == 1:
        return rounded(fit_margins(margins, _seeds(inputs, labels), inputs.notices), margins)
    given = (
        margins,
        labels.dimensions,
        labels.outsiders,
        labels.places,
        inputs.settings.clustering,
    )
    digest = hashlib.sha256(pickle.dumps(given)).digest()
    if (found := _LAST_FIT.get(digest)) is None:
        found = rounded(fit_margins(margins, _seeds(inputs, labels), notices), margins), notices
        _LAST_FIT.clear()
        _LAST_FIT[digest] = found
    inputs.notices.extend(found[1])
    return found[0]


def _seeds(inputs: Inputs, labels: Labels) -> list[Floats]:
    """Where no margin says otherwise, people live where the population does."""
    allowed = np.outer(~labels.is_outsider, np.ones(len(labels.places)))
    populations = labels.populations
    seed = allowed * _clustering(inputs, labels) * (1 if populations is None else populations)
    return [seed, allowed]


def _clustering(inputs: Inputs, labels: Labels) -> Floats:
    """A log-normal liking of each nationality for each state, place, and so on."""
    clustering = inputs.settings.clustering
    if clustering is None:
        return np.ones((1, 1))
    nationalities = labels.dimensions["nationality"]
    logs = np.zeros((len(nationalities), len(labels.places)))
    for key, spread in sorted(clustering.spread.items()):
        if key not in labels.place_keys:
            problem, mend = f"Places have no '{key}'.", suggest(key, labels.place_keys)
            raise inputs.document.error(("clustering", "spread", key), problem, mend)
        coding = labels.place_coding([key])
        rows = np.array([address("clustering", key, each) for each in nationalities])
        columns = np.array([address(label) for label in coding.levels[key]])
        logs += spread * normals(address(clustering.seed), rows, columns)[:, coding.codes]
    return np.exp(logs)[labels.group_coding(["nationality"]).codes]


def _say_what_is_synthetic(inputs: Inputs, labels: Labels, margins: list[Margin]) -> None:
    keys = {key for margin in margins for key in margin.rows.levels}
    places = len(labels.places)
    is_joint = any(
        set(margin.rows.levels) == keys and (places == 1 or "place" in margin.columns.levels)
        for margin in margins
    )
    if not is_joint and not inputs.synthetic:
        spread = "evenly" if labels.populations is None else "by population"
        inputs.synthetic.append(
            "The joint stock is synthetic: it is fitted to the margins given"
            + (f", and spread over places {spread} where they are silent." if places > 1 else ".")
        )
