"""Groups as the life course sees them: a kin (nationality and attributes), and an age."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from migrasim.arrays import Bools, Floats, Ints, Keys
from migrasim.exceptions import Fault, InputError, listed
from migrasim.model.dimensions import Coding, Labels
from migrasim.model.rates import AGE, DAY, KIN, PLACE, YEARS, Layer
from migrasim.sampling.streams import address
from migrasim.scenario.people.ages import ages_within
from migrasim.scenario.people.cohorts import age_bands
from migrasim.scenario.people.naming import sexes_of
from migrasim.tables.values.ages import Band


@dataclass(frozen=True, eq=False)
class Spans:
    """Runs of ages, each inside one cohort."""

    first: Ints
    ages: Ints
    cohort: Ints
    share: Floats  # of its cohort's people


def changes_in(*codes: Ints) -> Bools:
    """The ages at which any of the codes changes, and the first."""
    return np.asarray(np.diff(codes, prepend=-1).any(axis=0))


class Kins:
    """Where cohorts are no ages, each stands still at a made-up age: its number."""

    def __init__(self, labels: Labels, stated: Mapping[str, str]) -> None:
        self.labels = labels
        cohorts = labels.dimensions["cohort"]
        bands = age_bands(cohorts, stated)
        self.has_ages = len(bands) == len(cohorts)
        if not self.has_ages and len(cohorts) >= YEARS:
            raise InputError(Fault(f"There are over {YEARS} cohorts.", mend="Merge some."))
        made_up = [Band(number, number) for number in range(len(cohorts))]
        self.bands: list[Band] = list(bands.values()) if self.has_ages else made_up
        firsts = [band.first for band in self.bands]
        self.cohort_of_age: Ints = np.searchsorted(firsts, np.arange(YEARS), "right") - 1
        self.age_shares: Floats = np.sum([ages_within(band) for band in self.bands], axis=0)
        """Each age's share of its cohort."""
        numbers = np.arange(labels.group_count).reshape(labels.shape[0], len(cohorts), -1)
        self.group_of: Ints = numbers.transpose(0, 2, 1).reshape(-1, len(cohorts))
        """Shaped (kins, cohorts)."""
        own = labels.groups.iloc[self.group_of[:, 0]].drop(columns="cohort")
        self.frame: pd.DataFrame = own.reset_index(drop=True)

    def __len__(self) -> int:
        return len(self.frame)

    @cached_property
    def keys(self) -> Keys:
        """By their labels alone, so that a further nationality changes nobody's draws."""
        rows = self.frame[sorted(self.frame.columns)].itertuples(index=False, name=None)
        return np.array([address(*row) for row in rows], np.uint64)

    @cached_property
    def place_keys(self) -> Keys:
        return np.array([address(place) for place in self.labels.place_names], np.uint64)

    @cached_property
    def is_female(self) -> Bools | None:
        """None where agents have no sex."""
        if "sex" not in self.frame:
            return None
        sexes = sexes_of(self.labels.dimensions["sex"])
        if sorted(filter(None, sexes.values())) not in (["female"], ["female", "male"]):
            problem = f"Births need to know who is female, and the sexes are {listed(sexes)}."
            mend = "Call them female and male, in the tables or by `labels` in their mappings."
            raise InputError(Fault(problem, mend=mend))
        return np.asarray(self.frame["sex"].map(sexes) == "female")

    @property
    def male_label(self) -> str | None:
        sexes = sexes_of(self.labels.dimensions.get("sex", []))
        return next((label for label, sex in sexes.items() if sex == "male"), None)

    def coding(self, keys: Iterable[str]) -> Coding:
        """Keys that do not belong to kins are passed over."""
        coding = self.labels.group_coding([key for key in keys if key in self.frame])
        return Coding(coding.codes[self.group_of[:, 0]], coding.levels)

    def changed(self, **labels: str) -> Ints:
        """The kin that each one becomes with some labels changed."""
        return self.coding(self.frame.columns).of_rows(self.frame.assign(**labels))

    def by_group(self, values: Floats | Ints | Bools) -> Layer:
        """From values by group, or by group and place, with a cell for each."""
        values = np.asarray(values, float)[self.group_of].reshape(*self.group_of.shape, -1)
        codes = {KIN: np.arange(len(self)), AGE: self.cohort_of_age}
        return Layer.along(values, codes | {PLACE: np.arange(values.shape[2])})

    def layer(self, values: Floats | Ints | Bools) -> Layer:
        """The same, with only the axes that they vary by."""
        return self.by_group(values).narrowed()

    def daily_layer(self, by_day: Floats, row_of_group: Ints) -> Layer:
        rows = self.layer(row_of_group)
        values = by_day[rows.values[..., 0].astype(np.int64)]
        return Layer(values, rows.codes | {DAY: np.arange(by_day.shape[1])})

    def spans(self, open_years: int, *layers: Layer) -> Spans:
        """Cohorts cut wherever a layer changes, and an open one every `open_years`."""
        begins = changes_in(self.cohort_of_age, *(layer.code(AGE, YEARS) for layer in layers))
        top = self.bands[-1]
        if top.last is None:
            begins[top.first :: open_years] = True
        stop = np.flatnonzero(self.age_shares)[-1] + 1
        first = np.flatnonzero(begins[:stop])
        shares = np.add.reduceat(self.age_shares[:stop], first)
        return Spans(first, np.diff(first, append=stop), self.cohort_of_age[first], shares)

    def spread(self, by_group: Floats | Ints, spans: Spans) -> Floats:
        """People by group and place, as people by kin, span and place."""
        return by_group[self.group_of[:, spans.cohort]] * spans.share[:, None]

    def gathered(self, by_span: Floats, spans: Spans) -> Floats:
        """The reverse."""
        by_group = np.zeros((self.labels.group_count, by_span.shape[2]))
        cohorts, starts = np.unique(spans.cohort, return_index=True)
        by_group[self.group_of[:, cohorts]] = np.add.reduceat(by_span, starts, axis=1)
        return by_group
