"""Going through a table's columns for rows whose people other rows count too."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from migrasim.arrays import Bools, Floats, Ints
from migrasim.tables.cells import Cells, Column, group_numbers, matches, splitting
from migrasim.tables.columns.counts import looks_numeric
from migrasim.tables.kinds import TIMES
from migrasim.tables.meaning.checksums import TotalRows, excess, shortfall
from migrasim.tables.meaning.merging import label_answers, several_values
from migrasim.tables.meaning.overlaps.ages import broad_ages
from migrasim.tables.meaning.overlaps.countries import (
    beside_members,
    beyond_the_total,
    groups_in,
    heading_members,
    unknown_groups,
    with_likely_members,
)
from migrasim.tables.meaning.overlaps.hierarchies import check_levels, summing_labels
from migrasim.tables.meaning.overlaps.measures import included
from migrasim.tables.meaning.overlaps.nesting import Nesting
from migrasim.tables.meaning.recognising import holds
from migrasim.tables.meaning.selecting import is_chosen, leaving_out
from migrasim.tables.questions import Answer, all_different
from migrasim.tables.reading import Reading, counted, quoted
from migrasim.tables.values.ages import age_band
from migrasim.tables.values.labels import OF_WHICH
from migrasim.tables.values.names import ROLES, describes_rows, names_any, tier
from migrasim.tables.values.sexes import is_sex, sex_of

_GROUPS = ("nationality", "cohort", "place")
_MOST_UNUSED_LABELS, _MOST_LEVELS = 500, 12
_WIDE_AREA = r"^(country|nation|r[eé]gion|state|province|(bundes)?land|nuts ?[012])$"


def double_counted_rows(
    keys: Sequence[Column],
    others: Sequence[Column],
    sizes: Floats,
    kept: Bools,
    totals: list[TotalRows],
    cells: Cells,
    reading: Reading,
) -> Bools:
    """The rows among `kept` that sum others. The columns `others` are not used.

    Groups of countries that turn out to be totals join `totals`.
    """
    before = kept
    if reading.mapping.subtotals == "keep":
        return ~before & kept
    for column in _searched(keys, others):
        groups = group_numbers([key.codes for key in keys if key is not column], len(sizes))
        stated = len(totals)
        rows = _subtotals_in(column, others, groups, sizes, kept, totals, reading)
        rows = rows | _nested_in(column, others, groups, sizes, kept & ~rows, totals, reading)
        # A subtotal's own totals, as that of its sexes, go with it.
        totals[:stated] = [_without(each, rows, column) for each in totals[:stated]]
        totals[:] = [each for each in totals if each.rows.any()]
        if (rows := rows & kept).any():
            labels = column.take(rows).distinct()
            reading.notice(
                f"Left out {counted(len(labels), 'label')} of {quoted(column.header)} whose people "
                f"other rows count too: {quoted(*labels)}. If they are different people, "
                f"{reading.option('subtotals: keep')}."
            )
        kept = kept & ~rows
        if column.role in _GROUPS:
            check_levels(column, sizes * kept, reading)
        elif not column.role and not any(each.covers(column) for each in totals):
            _check_disjoint(column, groups, sizes, kept, cells, reading)
    _check_totals(totals, sizes, kept, cells, reading)
    for column in others:
        _check_finest_areas(column, keys, sizes, kept, cells, reading)
    return before & ~kept


def _without(totals: TotalRows, rows: Bools, column: Column) -> TotalRows:
    is_summed = totals.has_members or any(each is column for each in totals.summed)
    return totals if is_summed else replace(totals, rows=totals.rows & ~rows)


def _searched(keys: Sequence[Column], others: Sequence[Column]) -> list[Column]:
    """The keys, and the unused columns that split their rows."""
    searched = [key for key in keys if key.role not in (*TIMES, "flow") and len(key.texts) > 1]
    few = [column for column in others if 1 < len(column.texts) <= _MOST_UNUSED_LABELS]
    if few:
        groups = group_numbers([key.codes for key in keys], len(few[0].codes))
        labels = [each for each in few if names_any(each.header, ROLES) or not looks_numeric(each)]
        searched += [
            each for each in splitting(groups, labels) if not names_any(each.header, TIMES)
        ]
    return searched


def _holds(column: Column, role: str) -> bool:
    if column.role:
        return column.role == role
    return tier(column.header, role) is not None or holds(column, role)


def _subtotals_in(
    column: Column,
    others: Sequence[Column],
    groups: Ints,
    sizes: Floats,
    kept: Bools,
    totals: list[TotalRows],
    reading: Reading,
) -> Bools:
    if _holds(column, "sex"):
        return both_sexes(column, sizes * kept)
    rows = column.matching(OF_WHICH)
    if _holds(column, "cohort"):
        rows = rows | broad_ages(column, groups, sizes * (kept & ~rows), reading)

    covering = [each for each in totals if each.covers(column)]

    def settles(dropped: Bools) -> bool:
        return not shortfall(covering, sizes, kept & ~rows & ~dropped)

    has_excess = excess(covering, sizes, kept & ~rows) is not None
    names, _ = _names_and_codes(column, others)
    exact = summing_labels(names, groups, sizes * (kept & ~rows), settles if has_excess else None)
    rows = rows | exact
    unions = groups_in(names)
    if not covering:
        unions |= unknown_groups(names, unions, sizes * (kept & ~rows))
    if not unions:
        return rows
    if excess(covering, sizes, kept & ~rows):
        options = [
            start | beyond_the_total(names, unions, sizes, kept & ~start, covering)
            for start in (rows, rows & ~exact)
        ]
        return min(options, key=lambda dropped: shortfall(covering, sizes, kept & ~dropped))
    if not exact.any() and not covering:
        rows = rows | heading_members(names, unions, sizes * (kept & ~rows))
    left = sizes * (kept & ~rows)
    unions = with_likely_members(names, unions, left)
    for each in beside_members(names, column, unions, groups, left, None if covering else reading):
        totals.append(each)
        rows = rows | np.isin(column.codes, column.codes[each.rows])
    return rows


def _nested_in(
    column: Column,
    others: Sequence[Column],
    groups: Ints,
    sizes: Floats,
    kept: Bools,
    totals: list[TotalRows],
    reading: Reading,
) -> Bools:
    """A total that holds is taken at its word. So is our own header, unless all is rounded."""
    covering = [each for each in totals if each.covers(column)]
    is_settled = (
        (column.is_standard and (sizes[:1000] % 5).any())
        or (covering and not excess(covering, sizes, kept))
        or _holds(column, "cohort")
        or _holds(column, "sex")
    )
    if is_settled or not sizes[kept].any():
        return np.zeros(len(sizes), bool)
    nesting = Nesting(column, *_names_and_codes(column, others), groups, sizes * kept)
    return nesting.subtotals(bool(covering), reading)


def _names_and_codes(column: Column, others: Sequence[Column]) -> tuple[Column, Column]:
    """The column's names and its codes. Either may stand beside it, or be the column itself."""
    aliases = [column, *(each for each in others if each.is_alias_of(column))]
    if len(aliases) == 1:
        return column, column
    worded = [matches(each.texts, "[a-z]{4}").sum() for each in aliases]
    coded = [each for each in aliases if each is column or describes_rows(each.header)]
    return aliases[np.argmax(worded)], max(coded, key=lambda each: matches(each.texts, r"\d").sum())


def both_sexes(column: Column, sizes: Floats) -> Bools:
    """A code such as 0 beside 1 and 2. No third sex is as many as the other two."""
    sums = np.bincount(column.codes, sizes)
    parts = np.sort(sums)[:-1]
    is_total = (parts > 0.2 * sums.max()).sum() > 1 and abs(parts.sum() / sums.max() - 1) < 0.01
    if not sex_of(column.texts[int(sums.argmax())].as_py()):
        is_total |= (parts > 0).sum() > 1 and sums.max() == parts.sum() > 100
    return (column.codes == sums.argmax()) & is_total & ~column.passing(is_sex)


def _check_disjoint(
    column: Column, groups: Ints, sizes: Floats, kept: Bools, cells: Cells, reading: Reading
) -> None:
    """Sexes, ages and areas part people by their nature. Other labels are searched for signs."""
    roles = ("sex", *_GROUPS)
    if is_chosen(column, cells, reading) or any(tier(column.header, e) is not None for e in roles):
        return
    labels = column.take(kept).distinct()
    sexes, ages = (
        list(filter(is_sex, labels)),
        [e for e in labels if age_band(e) and not e.isdigit()],
    )
    if len(sexes) > 1 and len(ages) > 1:
        raise reading.question(
            f"{quoted(column.header)} splits people once by sex and once by age.",
            [leaving_out(column, each, sizes * kept) for each in (sexes, ages)],
        )
    pair = included(column, groups, sizes * kept)
    if pair and not any(holds(column, role) for role in roles[:3]):
        reason = f"must not add them up if {quoted(pair[0])} includes {quoted(pair[1])}"
        raise several_values(column.take(kept), reason, cells.take(kept), reading, may_sum=True)


def _check_finest_areas(
    column: Column,
    keys: Sequence[Column],
    sizes: Floats,
    kept: Bools,
    cells: Cells,
    reading: Reading,
) -> None:
    """A column may call some areas countries or regions, whose parts are the other areas."""
    if not 1 < len(column.texts) <= _MOST_LEVELS or not any(key.role == "place" for key in keys):
        return
    if not matches(column.texts, _WIDE_AREA).any() or is_chosen(column, cells, reading):
        return
    left = column.take(kept)
    wide = [label for label in left.distinct() if re.match(_WIDE_AREA, label, re.IGNORECASE)]
    if wide and len(left.texts) > 1 and cells["place"].determines(column):
        finest = wide if len(wide) < len(left.texts) else wide[:1]
        raise reading.question(
            f"{quoted(column.header)} has areas of several levels ({quoted(*left.distinct())}), so "
            "some may lie within others.",
            [
                leaving_out(column, finest, sizes * kept),
                *label_answers(left, cells.take(kept), wide),
            ],
        )


def _check_totals(
    totals: Sequence[TotalRows], sizes: Floats, kept: Bools, cells: Cells, reading: Reading
) -> None:
    for each in totals:
        if not (found := excess([each], sizes, kept)):
            continue
        position, total, people = found
        answers, group = [], kept & (each.groups == each.groups[position])
        for column in each.summed:
            sums = np.bincount(column.codes, sizes * group)
            for code in np.flatnonzero(np.abs(sums - (people - total)) <= 0.002 * total)[:2]:
                answers.append(leaving_out(column, [column.texts[code].as_py()], sizes * kept))
        only = each.setting(position)
        answers += [Answer("the total alone", float(sizes[each.rows].sum()), {"where": only})]
        raise reading.question(
            f"The total is {total:,.10g}, but its parts add up to {people:,.10g}, so some people "
            "would count twice: the table has subtotals, or groups that overlap.",
            [*answers, all_different(sizes * kept)],
            cells.rows[position],
        )
