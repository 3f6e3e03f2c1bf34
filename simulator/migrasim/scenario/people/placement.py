"""Where the people of a group settle: rows of weights over places."""

from functools import cached_property

import numpy as np

from migrasim.arrays import Bools, Floats, Ints
from migrasim.exceptions import listed
from migrasim.model.dimensions import Labels
from migrasim.scenario.inputs import Inputs
from migrasim.scenario.people.amounts import Amounts, read_weights
from migrasim.scenario.people.margins import Margin
from migrasim.scenario.people.naming import aligned, known_label, known_labels
from migrasim.scenario.text.document import Key
from migrasim.scenario.text.kinds import PlacementModel
from migrasim.tables import TableSource

_SAME_PLACES = 0.01
"""Below this index of dissimilarity, the migrants live where everybody does.

The whole stock then stands for them, so that such a scenario keeps its draws.
"""


class Placements:
    """Turns a `placement` into weights, shaped (groups, places), with no row of zeros."""

    def __init__(self, inputs: Inputs, amounts: Amounts, labels: Labels, stock: Ints) -> None:
        self._inputs, self._amounts, self._labels, self._stock = inputs, amounts, labels, stock

    @cached_property
    def diaspora(self) -> Floats:
        """R_gj; for a group with no stock, the first of its stand-ins that has any."""
        weights = self._stock.astype(float)
        for _, stand_in in self._stand_ins:
            empty = ~weights.any(axis=1)
            weights[empty] = np.broadcast_to(stand_in, weights.shape)[empty]
        return weights[self._labels.lender]

    def weights(
        self, key: Key, placement: PlacementModel | TableSource | None, flowing: Bools
    ) -> Floats | None:
        """None stands for the diaspora. `flowing` marks the groups whose fallbacks matter."""
        if isinstance(placement, TableSource):
            return self._from_table(key, placement, flowing)
        if (
            placement is not None
            and placement.alpha is not None
            and placement.model != "population"
        ):
            raise self._inputs.document.error(key, "Only `population` takes an `alpha`.")
        if placement is None or placement.model == "diaspora":
            return None
        weights = np.ones(len(self._labels.places))
        if placement.model == "population":
            populations = self.populations(key, "Placement by population")
            alpha = 1 if placement.alpha is None else placement.alpha
            weights = np.where(populations > 0, (populations / populations.max()) ** alpha, 0)
        return np.broadcast_to(weights, self._stock.shape)

    def populations(self, key: Key, purpose: str) -> Floats:
        populations = self._labels.populations
        if populations is None or not populations.any():
            mend = "Give a `places` table with a `population` in every row."
            raise self._inputs.document.error(key, f"{purpose} needs populations.", mend)
        return populations

    def within(self, weights: Floats, chosen: Bools) -> Floats:
        """The weights on the chosen places alone."""
        weights = weights * chosen
        for _, stand_in in self._stand_ins:
            empty = ~weights.any(axis=1)
            weights[empty] = (np.broadcast_to(stand_in, weights.shape) * chosen)[empty]
        return weights

    def note_fallbacks(self, arriving: Bools) -> None:
        """Say how the groups that arrive with no diaspora to follow are placed."""
        unplaced = arriving & ~self._stock.any(axis=1)
        unplaced &= self._labels.lender == np.arange(len(unplaced))
        for words, stand_in in self._stand_ins if len(self._labels.places) > 1 else ():
            served = unplaced & np.atleast_2d(stand_in).any(axis=1)
            if served.any():
                self._inputs.notices.append(
                    f"Arrivals with no stock are placed {words}: {self._named(served)}."
                )
            unplaced = unplaced & ~served

    @cached_property
    def _stand_ins(self) -> list[tuple[str, Floats]]:
        nationalities, places = self._labels.shape[0], len(self._labels.places)
        by_nationality = self._stock.reshape(nationalities, -1, places).sum(axis=1, dtype=float)
        populations = self._labels.populations
        return [
            ("like their nationality", by_nationality.repeat(len(self._stock) // nationalities, 0)),
            *self._like_foreigners(by_nationality),
            ("like all migrants", by_nationality.sum(axis=0)),
            ("by population", np.zeros(places) if populations is None else populations),
            ("evenly", np.ones(places)),
        ]

    def _like_foreigners(self, by_nationality: Floats) -> list[tuple[str, Floats]]:
        """Return the stand-ins for a nationality with no stock, where the stock has natives."""
        is_new, is_native = ~by_nationality.any(axis=1), self._is_native(by_nationality.sum(axis=1))
        if not (is_new.any() and by_nationality[is_native].any()):
            return []
        migrants, everybody = by_nationality[~is_native].sum(axis=0), by_nationality.sum(axis=0)
        gaps = migrants / max(migrants.sum(), 1) - everybody / everybody.sum()
        if np.abs(gaps).sum() / 2 < _SAME_PLACES:
            return []
        self._inputs.infers_natives = self._inputs.settings.natives is None
        natives = listed(np.array(self._labels.of("nationality"))[is_native])
        of_new = is_new.repeat(len(self._stock) // len(by_nationality))[:, None]
        return [
            (
                f"like all migrants, who are all but {natives}",
                of_new * migrants,
            ),
            ("like all residents", of_new * everybody),
        ]

    def _is_native(self, sizes: Floats) -> Bools:
        """Mark the nationalities that are no migrants, as the key `natives` describes."""
        settings, labels = self._inputs.settings, self._labels
        if settings.natives is None:
            is_majority = sizes > sizes.sum() / 2
            if settings.naturalisations is None:
                return is_majority & bool(settings.births or settings.deaths)
            names = known_labels([settings.naturalisations.to], "nationality", labels)[0]
            return is_majority & np.isin(labels.of("nationality"), names)
        with self._inputs.document.locating(("natives",)):
            names = [known_label(each, "nationality", labels) for each in settings.natives]
        return np.isin(labels.of("nationality"), names)

    def _from_table(self, key: Key, source: TableSource, flowing: Bools) -> Floats:
        labels = self._labels
        table = read_weights(self._inputs, self._amounts, key, source)
        margin = Margin.of(table, "weight", labels)
        if not margin.values.any():
            raise self._inputs.document.error(key, f"Every weight in {table.name} is zero.")
        # A quota for a state is shared among its places by population.
        column = margin.columns.codes
        sizes = np.ones(len(column)) if labels.populations is None else labels.populations
        sizes = np.where(np.bincount(column, sizes)[column] > 0, sizes, 1)
        weights = margin.values[margin.rows.codes[labels.lender_in(aligned(table, labels).frame)]][
            :, column
        ]
        weights *= sizes / np.bincount(column, sizes)[column]
        unlisted = ~weights.any(axis=1)
        weights[unlisted] = self.diaspora[unlisted]
        if (unlisted & flowing).any():
            self._inputs.notices.append(
                f"{table.name} has no weights for {self._named(unlisted & flowing)}, "
                "so the diaspora stands in."
            )
        return weights

    def _named(self, groups: Bools) -> str:
        """Whole nationalities by their name, and other groups by all their labels."""
        labels = self._labels
        whole = (
            groups.reshape(labels.shape[0], -1).all(axis=1).repeat(len(groups) // labels.shape[0])
        )
        names = (
            labels.group_labels[group][0] if whole[group] else " ".join(labels.group_labels[group])
            for group in np.flatnonzero(groups)
        )
        return listed(dict.fromkeys(names), 8)
