"""The headline figures of a forecast of residents, as whole people who add up."""

from copy import copy
from functools import cached_property

import numpy as np

from migrasim.arrays import Floats, Ints, ratio
from migrasim.results.margins import summed
from migrasim.results.measures import STORED
from migrasim.viz.reporting.counts.rounding import ControlledRounding
from migrasim.viz.reporting.counts.scope import COHORT, NATIONALITY, PLACE, Scope

NET_MIGRATION, OTHER_CHANGES = "net_migration", "other_changes"
_SIGNS = {"births": 1, "deaths": -1, "moves_in": 1, "moves_out": -1}
_SIGNS |= {"naturalised_in": 1, "naturalised_out": -1, "net_ageing": 1, OTHER_CHANGES: 1}


class Headline:
    """The central run, or the mean where there is none, in whole people. Nothing is hidden here.

    Residents are rounded once, in the finest cells that a sheet shows, so all tables agree. Places,
    bands of age and both together stay within one person of their fractions.
    """

    def __init__(self, scope: Scope, side: int = 0) -> None:
        """Read the counts of the scope's run, or with `side` 1 those of its baseline."""
        self._scope, run = scope, (scope.centrals or scope.runs)[side]
        self._finest = scope.classes(
            place=True, nationality=True, cohort=scope.bands, attributes=True
        )
        by_place, replicates = scope.classes(place=True), min(run.replicates, scope.replicates)
        self._means: dict[str, Floats] = {}
        with run.source(scope.breakdown(side, scope.years)) as source:
            for replicate in range(replicates):
                for name, counts in source.read(replicate).items():
                    classes = self._finest if name == "stock" else by_place
                    own = summed(scope.shaped(counts), classes) / replicates
                    self._means[name] = self._means.get(name, 0) + own
        self._start = summed(scope.on_axes(run.file.first_stock, side), self._finest)

    @cached_property
    def _people(self) -> Floats:
        """The whole residents at the start and after each year."""
        return np.concatenate([self._start[None], self._rounded(self._means["stock"])])

    def people(self, classes: tuple[Ints, ...]) -> Floats:
        """Return the residents at the start and after each year, shaped (dates, cells)."""
        return self._summed(self._people, classes)

    def less(self, other: "Headline") -> "Headline":
        """Return the difference from another run on the same axes. It is rounded in its turn."""
        difference = copy(self)
        vars(difference).pop("_people", None)
        difference._start = self._start - other._start
        difference._means = {"stock": self._means["stock"] - other._means["stock"]}
        return difference

    @cached_property
    def components(self) -> dict[str, Floats]:
        """Each flow by year and place. With them, the residents at the start give those at the end.

        `net_migration` is arrivals less exits, and takes up what rounding leaves over.
        """
        people = self.people(self._scope.classes(place=True))
        means = {name: each.reshape(len(each), -1) for name, each in self._means.items()}
        # These are the changes of status that a scenario's `transitions` name.
        for name in set(means) - set(STORED):
            sign = 1 if name.endswith("_in") else -1
            means[OTHER_CHANGES] = means.get(OTHER_CHANGES, 0) + sign * means[name]
        rounded = ControlledRounding([np.arange(people.shape[1])])
        flows = {
            name: np.array([*map(rounded, means[name])])
            for name in (*_SIGNS, "turned_away")
            if name in means
        }
        net = np.diff(people, axis=0) - sum(_SIGNS.get(name, 0) * flows[name] for name in flows)
        if "births" in flows and "deaths" in flows:
            # Where nobody comes or goes, rounding must not make it seem so.
            is_closed = means.get("arrivals", 0) + means.get("exits", 0) == 0
            deaths = flows["deaths"] - net * is_closed
            flows["births"] -= np.minimum(deaths, 0)
            flows["deaths"], net = np.maximum(deaths, 0), net * ~is_closed + 0.0
        return flows | {NET_MIGRATION: net}

    def _summed(self, people: Floats, classes: tuple[Ints, ...]) -> Floats:
        """Sum the finest cells into classes of the scope's labels, which split no band of ages."""
        own = list(classes)
        own[COHORT] = classes[COHORT][np.unique(self._scope.bands, return_index=True)[1]]
        return summed(people, own).reshape(len(people), -1)

    def _rounded(self, stock: Floats) -> Floats:
        """Round by place, age and attributes, and then share each cell among the nationalities."""
        shape = stock.shape[1:]
        cells = np.arange(np.prod(shape)).reshape(shape)

        def groups(*axes: int) -> Ints:
            """Number each cell's group: the cells that agree with it on these axes."""
            others = tuple(axis for axis in range(len(shape)) if axis not in axes)
            return np.broadcast_to(cells.min(others, keepdims=True), shape)

        ages = range(COHORT, len(shape))
        regions = [codes for _, codes in self._scope.regions.values()][:1]
        rows = [np.broadcast_to(each, shape[::-1]).T for each in regions]
        rows += [groups(PLACE), groups(PLACE, COHORT)]
        in_all = ControlledRounding(
            [each[:, :1] for each in rows], [groups(COHORT)[:, :1], groups(*ages)[:, :1]]
        )
        sums = stock.sum(1 + NATIONALITY, keepdims=True)
        whole = np.array([*map(in_all, sums)])
        if shape[NATIONALITY] == 1:
            return whole
        shares = ratio(np.abs(stock), np.abs(stock).sum(1 + NATIONALITY, keepdims=True))
        by_nationality = ControlledRounding(
            [groups(PLACE, *ages)],
            [groups(NATIONALITY), groups(NATIONALITY, PLACE), groups(NATIONALITY, PLACE, COHORT)],
        )
        return np.array([*map(by_nationality, stock + (whole - sums) * shares)])
