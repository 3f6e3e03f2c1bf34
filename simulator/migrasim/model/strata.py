"""Strata: the combinations of nationality and attributes. A group is a stratum and a cohort."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from migrasim.arrays import Bools, Floats, Ints, Keys
from migrasim.model.dimensions import Coding, Labels
from migrasim.model.rates import AGE, DAY, PLACE, STRATUM, YEARS, Layer
from migrasim.sampling.streams import address
from migrasim.tables.values.ages import Band

OLDEST = YEARS - 10
"""The highest age that a cohort may name."""


def ages_within(band: Band) -> Floats:
    """The share of each age from 0 on: even in a closed band, and tapering in an open one."""
    ages = np.arange(YEARS)
    if band.last is None:
        weights = np.maximum(max(98, band.first + 8) - ages - 0.5, 0) * (ages >= band.first)
    else:
        weights = (band.first <= ages) * (ages <= band.last) * 1.0
    return weights / weights.sum()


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


class Strata:
    """The strata of a model, and the means to turn values by group into rate layers.

    Where cohorts are no ages, each stands still at a made-up age, which is its number.
    """

    def __init__(self, labels: Labels, bands: Mapping[str, Band]) -> None:
        self.labels = labels
        cohorts = labels.dimensions["cohort"]
        self.has_ages = len(bands) == len(cohorts)
        made_up = [Band(number, number) for number in range(len(cohorts))]
        self.bands: list[Band] = list(bands.values()) if self.has_ages else made_up
        firsts = [band.first for band in self.bands]
        self.cohort_of_age: Ints = np.searchsorted(firsts, np.arange(YEARS), "right") - 1
        numbers = np.arange(labels.group_count).reshape(labels.shape[0], len(cohorts), -1)
        self.group_of: Ints = numbers.transpose(0, 2, 1).reshape(-1, len(cohorts))
        """Shaped (strata, cohorts)."""
        own = labels.groups.iloc[self.group_of[:, 0]].drop(columns="cohort")
        self.frame: pd.DataFrame = own.reset_index(drop=True)

    def __len__(self) -> int:
        return len(self.frame)

    @cached_property
    def age_shares(self) -> Floats:
        """Each age's share of its cohort."""
        return np.asarray(np.sum([ages_within(band) for band in self.bands], axis=0))

    @cached_property
    def keys(self) -> Keys:
        """Each stratum's random key. It follows from its labels, so a new one changes no other."""
        rows = self.frame[sorted(self.frame.columns)].itertuples(index=False, name=None)
        return np.array([address(*row) for row in rows], np.uint64)

    @cached_property
    def place_keys(self) -> Keys:
        """Each place's random key."""
        return np.array([address(place) for place in self.labels.place_names], np.uint64)

    @cached_property
    def lender(self) -> Ints:
        """For each stratum, the one whose rates it borrows, which for most is itself."""
        return np.searchsorted(self.group_of[:, 0], self.labels.lender[self.group_of[:, 0]])

    def coding(self, keys: Iterable[str]) -> Coding:
        """Return a numbering of the strata by some keys. Keys that strata lack are passed over."""
        coding = self.labels.group_coding([key for key in keys if key in self.frame])
        return Coding(coding.codes[self.group_of[:, 0]], coding.levels)

    def changed(self, **labels: str) -> Ints:
        """Return the stratum that each one becomes when it takes the given labels."""
        return self.coding(self.frame.columns).of_rows(self.frame.assign(**labels))

    def by_group(self, values: Floats | Ints | Bools) -> Layer:
        """Return a layer from values by group, or by group and place, with a cell for each."""
        values = np.asarray(values, float)[self.group_of].reshape(*self.group_of.shape, -1)
        codes = {STRATUM: np.arange(len(self)), AGE: self.cohort_of_age}
        return Layer.along(values, codes | {PLACE: np.arange(values.shape[2])})

    def layer(self, values: Floats | Ints | Bools) -> Layer:
        """Return a layer from values by group (and place), with only the axes that vary."""
        return self.by_group(values).narrowed()

    def daily_layer(self, by_day: Floats, row_of_group: Ints) -> Layer:
        """Return a layer from rows of daily factors, and the row of each group."""
        rows = self.layer(row_of_group)
        values = by_day[rows.values[..., 0].astype(np.int64)]
        return Layer(values, rows.codes | {DAY: np.arange(by_day.shape[1])})

    def spans(self, open_years: int, *layers: Layer) -> Spans:
        """Return the cohorts cut wherever a layer changes, and an open one every `open_years`."""
        begins = changes_in(self.cohort_of_age, *(layer.code(AGE, YEARS) for layer in layers))
        top = self.bands[-1]
        if top.last is None:
            begins[top.first :: open_years] = True
        stop = np.flatnonzero(self.age_shares)[-1] + 1
        first = np.flatnonzero(begins[:stop])
        shares = np.add.reduceat(self.age_shares[:stop], first)
        return Spans(first, np.diff(first, append=stop), self.cohort_of_age[first], shares)

    def spread(self, by_group: Floats | Ints, spans: Spans) -> Floats:
        """Turn people by group and place into people by stratum, span of ages and place."""
        return by_group[self.group_of[:, spans.cohort]] * spans.share[:, None]

    def gathered(self, by_span: Floats, spans: Spans) -> Floats:
        """Sum values by stratum, span of ages and place into values by group and place."""
        by_group = np.zeros((self.labels.group_count, by_span.shape[2]))
        cohorts, starts = np.unique(spans.cohort, return_index=True)
        by_group[self.group_of[:, cohorts]] = np.add.reduceat(by_span, starts, axis=1)
        return by_group
