"""What a scenario's processes take place in."""

from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from migrasim.arrays import Floats, Ints
from migrasim.model.calendar import Calendar
from migrasim.model.dimensions import Labels
from migrasim.model.strata import Strata
from migrasim.scenario.inputs import Inputs
from migrasim.scenario.people.amounts import Amounts
from migrasim.scenario.people.cohorts import Ages, age_bands
from migrasim.scenario.people.placement import Placements


@dataclass(frozen=True, eq=False)
class Setting:
    """The tables, labels, calendar and stock of a scenario, on which its processes are built."""

    inputs: Inputs
    amounts: Amounts
    labels: Labels
    calendar: Calendar
    stock: Ints
    placements: Placements

    @cached_property
    def strata(self) -> Strata:
        return Strata(
            self.labels, age_bands(self.labels.of("cohort"), self.inputs.settings.cohorts)
        )

    @cached_property
    def ages(self) -> Ages:
        return age_bands(self.labels.of("cohort"), self.inputs.settings.cohorts)

    @property
    def sizes(self) -> Floats:
        return self.stock.sum(axis=1, dtype=float)

    @property
    def is_live(self) -> bool:
        return self.inputs.settings.diaspora == "live"


def group_mixes(setting: Setting, amounts: Floats) -> list[Floats]:
    """Ways to share a total among groups, best first: by `amounts`, by their margins, evenly."""
    cube = amounts.reshape(setting.labels.shape)
    axes = set(range(cube.ndim))
    shares = [
        cube.sum(axis=tuple(axes - {axis})) / max(cube.sum(), 1e-300) for axis in sorted(axes)
    ]
    # Everybody's age mix serves for a nationality that has none of its own.
    like_all = reduce(np.multiply.outer, [np.ones(len(cube)), *shares[1:]]).ravel()
    return [amounts, like_all, np.ones(len(amounts))]
