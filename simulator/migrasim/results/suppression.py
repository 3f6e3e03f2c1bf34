"""Cell suppression: hiding small observed counts, so that no sum of what is shown reveals one.

Small cells and margins are hidden (primary suppression), and further ones beside them (secondary
suppression). What stays unknown is held as a random perturbation of the hidden cells that alters no
published figure. A sum of cells may be shown if the perturbation adds up to zero over it, so all
tables and pages of a run agree.
"""

from collections.abc import Sequence
from itertools import product
from math import ceil, inf
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from migrasim.arrays import Bools, Ints
from migrasim.exceptions import Fault, InputError
from migrasim.results.breakdown import Breakdown
from migrasim.results.file_reader import ResultsFile
from migrasim.results.margins import five_year_bands, region_keys

if TYPE_CHECKING:
    from scipy import sparse

Perturbation: TypeAlias = NDArray[np.complex128]
"""Two random changes in one, since a single one would now and then add up to nothing by chance."""

_TOLERANCE = 1e-6


def is_hidden(counts: Ints, perturbation: Perturbation, least: int) -> Bools:
    """Return which sums are hidden: those under `least`, and those that are perturbed."""
    return (np.abs(perturbation) > _TOLERANCE) | ((counts > 0) & (counts < least))


def check_least(least: int | None) -> None:
    """Refuse a threshold for suppression that is no whole number of 1 or more."""
    if least is not None and not (isinstance(least, int | np.integer) and least >= 1):
        mend = "Give the smallest count that may be shown, such as 5."
        raise InputError(Fault(f"Counts under {least!r} cannot be hidden.", mend=mend))


def blanked(table: pd.DataFrame, file: ResultsFile, split: Breakdown, least: int) -> pd.DataFrame:
    """Return a tidy table with empty figures for the hidden cells.

    Their flows and later stocks go too, since these add up to the first count.
    """
    counts, perturbation = (
        over_rows(each, split) for each in (file.first_stock, first_perturbation(file, least))
    )
    hidden = np.broadcast_to(is_hidden(counts, perturbation, least), split.shape).transpose(
        split.order
    )
    rows = hidden.ravel().repeat(len(table) // max(hidden.size, 1))
    figures = table.columns[list(table.columns).index("measure") + 1 :]
    typed = table.astype({name: "Int64" for name in figures if name == "value"})
    return typed.assign(**{name: typed[name].mask(rows) for name in figures})


def over_rows(values: NDArray, split: Breakdown) -> NDArray:
    """Sum values by group and place, of any type, into the breakdown's rows."""
    sums = np.zeros((split.shape[1] + 1, split.shape[2] + 1), np.result_type(values, np.int64))
    np.add.at(sums, (split.groups.codes[:, None], split.places.codes), values)
    return sums[:-1, :-1]


def first_perturbation(file: ResultsFile, least: int) -> Perturbation:
    """Return the first stock's perturbation, spread over the cohorts that people age into."""
    perturbation, labels = perturbation_of(file.first_stock, file, least), file.labels
    ages = [file.manifest.age_bands.get(cohort) for cohort in labels.of("cohort")]
    if "net_ageing" not in file.manifest.measures or not all(ages):
        return perturbation
    firsts = np.array([age[0] for age in ages if age])
    cohort_of = np.searchsorted(firsts, np.arange(firsts[0], firsts[-1] + 1), "right") - 1
    ageing = np.zeros((len(ages), len(ages)))
    # With random weights, the years add up to nothing only if each of them does.
    weights = np.random.default_rng(0).uniform(1, 2, ceil(file.manifest.days / 366) + 1)
    for years, weight in enumerate(weights):
        later = cohort_of[np.minimum(np.arange(len(cohort_of)) + years, len(cohort_of) - 1)]
        np.add.at(ageing, (later, cohort_of), weight / np.bincount(cohort_of)[cohort_of])
    return (ageing @ perturbation.reshape(*labels.shape[:2], -1)).reshape(perturbation.shape)


def perturbation_of(counts: Ints, file: ResultsFile, least: int) -> Perturbation:
    """Return the perturbation that protects counts by group and place under `least`.

    Places beyond the file's own lie in no region.
    """
    labels = file.labels
    ages = [file.manifest.age_bands.get(cohort) for cohort in labels.of("cohort")]
    places = labels.places.reset_index(drop=True).reindex(range(counts.shape[-1]))
    regions = [pd.factorize(places[key].fillna(""))[0] for key in region_keys(labels)]
    between: list[list[Ints]] = [
        [],
        [five_year_bands(ages)],
        *[[]] * (len(labels.shape) - 2),
        regions,
    ]
    cube: Ints = counts.reshape(*labels.shape, -1).astype(np.int64)
    axes = list(map(_Hierarchy, cube.shape, between))
    for at, axis in enumerate(axes):
        cube = axis.with_sums(cube, at)
    small = (cube > 0) & (cube < least)
    return _protecting_perturbation(cube, small, axes, least).reshape(counts.shape)


class _Hierarchy:
    """A key's members, followed by their sums: by each partition `between`, and of all."""

    def __init__(self, members: int, between: Sequence[Ints]) -> None:
        self.members = self.size = members
        self.levels = [np.arange(members)]
        """For each level, the entry that holds each member."""
        for codes in [*between, np.zeros(members, np.int64)]:
            if codes.max() + 1 < members:
                self.levels.append(self.size + codes)
                self.size += codes.max() + 1
        pairs = [(0, upper) for upper in range(1, len(self.levels))]
        pairs += [(lower, -1) for lower in range(1, len(self.levels) - 1)]
        self.lines = [
            (whole, np.unique(self.levels[lower][self.levels[upper] == whole]))
            for lower, upper in pairs
            for whole in np.unique(self.levels[upper])
        ]
        """Each sum, and the entries that add up to it."""

    def with_sums(self, cube: Ints, axis: int) -> Ints:
        """Return the counts with this key's subtotals and total appended along `axis`."""
        sums = [
            cube.take(parts, axis).sum(axis, keepdims=True)
            for _, parts in self.lines[: self.size - self.members]
        ]
        return np.concatenate([cube, *sums], axis)


def _protecting_perturbation(
    cube: Ints, small: Bools, axes: list[_Hierarchy], least: int
) -> Perturbation:
    """Hide further cells until no small one can be worked out, and return their perturbation."""
    hidden, exposed = small.copy(), np.zeros_like(small)
    while True:
        before = hidden.sum()
        while _suppress_secondary(cube, hidden, exposed, axes, least):
            exposed[...] = False
        if exposed.any() and hidden.sum() == before:
            hidden[...] = True
        # Lines that each look safe may still give a cell away together.
        perturbation, sums = _null_perturbation(hidden, axes)
        exposed = small & (np.abs(sums) <= _TOLERANCE)
        if not exposed.any():
            break
    # Were every zero shown, a gap would mean one or more, and that pins many a gap to one.
    zeros = _chance_zeros(cube) & small.any()
    return _null_perturbation(hidden | zeros, axes)[0] if zeros.any() else perturbation


def _chance_zeros(cube: Ints) -> Bools:
    """Return the zeros, but not those of a label that nobody has, such as a shock's newcomers."""
    zeros = cube == 0
    for axis in range(cube.ndim):
        zeros &= cube.any(tuple(set(range(cube.ndim)) - {axis}), keepdims=True)
    return zeros


def _suppress_secondary(
    cube: Ints, hidden: Bools, exposed: Bools, axes: list[_Hierarchy], least: int
) -> bool:
    """Hide one more entry in each line that tells too much. Says whether there was any."""
    before = hidden.sum()
    for at, axis in enumerate(axes):
        # Best is a small count whose other lines have gaps already. A zero hides nothing.
        whole_lines = sum(~hidden.any(other, keepdims=True) for other in range(cube.ndim))
        cost = np.where(cube > 0, whole_lines * 1e10 + cube, 1e15)
        counts, gaps, costs, bare = (np.moveaxis(a, at, 0) for a in (cube, hidden, cost, exposed))
        for whole, parts in axis.lines:
            missing = gaps[parts].sum(axis=0)
            leeway = (gaps[parts] * np.maximum(counts[parts] - 1, 0)).sum(axis=0)
            is_tight = (missing == 1) | ((missing > 1) & (leeway < least - 1))
            tells = np.where(gaps[whole], missing == 0, is_tight) | bare[parts].any(axis=0)
            lines = np.nonzero(tells)
            options = np.where(gaps[parts][:, *lines], inf, costs[parts][:, *lines])
            is_spent = options.min(axis=0) >= np.where(gaps[whole][lines], inf, 1e15)
            gaps[np.where(is_spent, whole, parts[options.argmin(axis=0)]), *lines] = True
    return bool(hidden.sum() > before)


def _null_perturbation(hidden: Bools, axes: list[_Hierarchy]) -> tuple[Perturbation, Perturbation]:
    """Return a random change to the hidden cells that alters no shown sum, and all its sums.

    It is noise, projected by least squares onto the null space of the shown sums.
    """
    from scipy.sparse.linalg import lsqr

    perturbation = np.zeros([axis.members for axis in axes], complex)
    cells = np.nonzero(hidden[tuple(map(slice, perturbation.shape))])
    adding = _summation_matrix(cells, axes)
    sizes = np.diff(adding.indptr)
    rows = np.flatnonzero(~hidden.ravel() & (sizes > 0))
    shown = adding[rows].multiply(sizes[rows, None] ** -0.5).tocsr()
    changes = np.random.default_rng(0).normal(size=(2, len(cells[0])))
    for change in changes if len(rows) else ():
        change -= lsqr(shown, shown @ change, atol=1e-14, btol=1e-14, conlim=0, iter_lim=10**5)[0]
    perturbation[cells] = changes[0] + 1j * changes[1]
    return perturbation, (adding @ perturbation[cells]).reshape(hidden.shape)


def _summation_matrix(cells: tuple[Ints, ...], axes: list[_Hierarchy]) -> "sparse.csr_array":
    """Return the sparse matrix that says which of these cells each entry or margin sums."""
    from scipy import sparse

    shape = [axis.size for axis in axes]
    entries = [
        np.ravel_multi_index([level[at] for level, at in zip(levels, cells, strict=True)], shape)
        for levels in product(*(axis.levels for axis in axes))
    ]
    at = np.concatenate(entries), np.tile(np.arange(len(cells[0])), len(entries))
    return sparse.csr_array((np.ones(len(at[0])), at), (np.prod(shape), len(cells[0])))
