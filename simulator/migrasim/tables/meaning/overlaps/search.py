"""Going through a table's columns for rows whose people other rows count too."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from migrasim.arrays import Bools, Floats, Ints
from migrasim.tables.cells import Cells, Column, Columns, group_numbers, matches, splitting
from migrasim.tables.columns.counts import looks_numeric
from migrasim.tables.meaning.checksums import TotalRows, Totals, excess, shortfall
from migrasim.tables.meaning.merging import several_values
from migrasim.tables.meaning.overlaps import inclusion
from migrasim.tables.meaning.overlaps.nesting import summing_rows
from migrasim.tables.meaning.recognising import holds
from migrasim.tables.meaning.selecting import each_label, is_chosen, leaving_out
from migrasim.tables.reading import TIMES, Reading, counted, offer, quoted
from migrasim.tables.values.ages import age_band
from migrasim.tables.values.labels import OF_WHICH
from migrasim.tables.values.names import ROLES, describes_rows, names_any, tier
from migrasim.tables.values.sexes import is_sex, sex_of

_TRAITS, _GROUPS = ("sex", "cohort"), ("nationality", "cohort", "place")
_MOST_UNUSED_LABELS, _MOST_LEVELS = 500, 12
_WIDE_AREA = r"^(country|nation|r[eé]gion|state|province|(bundes)?land|nuts ?[012])$"


@dataclass
class OverlapSearch:
    """`keys` tell the rows apart, and `others` are not used. Groups of countries join `totals`."""

    keys: Columns
    others: Columns
    sizes: Floats
    totals: Totals
    cells: Cells
    reading: Reading

    def double_counted(self, before: Bools) -> Bools:
        """The rows among those marked whose people other rows count too."""
        kept, totals, reading = before, self.totals, self.reading
        if reading.mapping.subtotals == "keep":
            return ~before & kept
        for column in self._searched():
            groups = group_numbers([key.codes for key in self.keys if key is not column], len(kept))
            stated = len(totals)
            rows = self._subtotals_in(column, groups, kept)
            # A subtotal's own totals, as that of its sexes, go with it.
            for at, each in enumerate(totals[:stated]):
                if not (each.has_members or any(summed is column for summed in each.summed)):
                    totals[at] = replace(each, rows=each.rows & ~rows)
            totals[:] = [each for each in totals if each.rows.any()]
            if labels := column.take(rows & kept).distinct():
                whose = f"{counted(len(labels), 'label')} of {quoted(column.header)} whose people"
                mend = f"If they are different people, {reading.option('subtotals: keep')}."
                reading.notice(f"Left out {whose} other rows count too: {quoted(*labels)}. {mend}")
            kept = kept & ~rows
            if any(each.covers(column) for each in totals):
                reading.additive.add(column.header)
            elif not column.role and column.header not in reading.additive:
                self._check_disjoint(column, groups, kept)
        for each in totals:
            self._check_total(each, kept)
        for column in self.others:
            self._check_one_level(column, kept)
        return before & ~kept

    def _searched(self) -> list[Column]:
        """The keys, and the unused columns that split their rows."""
        searched = [e for e in self.keys if e.role not in (*TIMES, "flow") and len(e.texts) > 1]
        if few := [each for each in self.others if 1 < len(each.texts) <= _MOST_UNUSED_LABELS]:
            groups = group_numbers([key.codes for key in self.keys], len(self.sizes))
            labels = [e for e in few if names_any(e.header, ROLES) or not looks_numeric(e)]
            searched += [e for e in splitting(groups, labels) if not names_any(e.header, TIMES)]
        return searched

    def _subtotals_in(self, column: Column, groups: Ints, kept: Bools) -> Bools:
        sizes, reading = self.sizes, self.reading
        kinds = (e for e in _TRAITS if tier(column.header, e) is not None or holds(column, e))
        role = column.role or next(kinds, "")
        if role == "sex":
            return _both_sexes(column, sizes * kept)
        marked = column.matching(OF_WHICH)
        if role == "cohort":
            marked |= inclusion.broad_ages(column, groups, sizes * (kept & ~marked), reading)
        covering = [each for each in self.totals if each.covers(column)]
        names, codes = _names_and_codes(column, self.others)
        rows, unions = marked, inclusion.groups_in(names)
        if not covering or shortfall(covering, sizes, kept & ~marked):
            stated, left = np.zeros(groups.max() + 1), sizes * (kept & ~marked)
            for each in sorted(covering, key=lambda each: len(each.summed))[:1]:
                first, people, _, _ = each.against(sizes, kept)
                stated[groups[first]] = people
            labels = self._label_numbers(column, kept)
            spelt = column, names, codes
            rows = rows | summing_rows(spelt, labels, groups, left, stated, reading)
        if not covering:
            unions |= inclusion.unknown_groups(names, unions, sizes * (kept & ~rows))
        if unions and excess(covering, sizes, kept & ~marked):
            options = [rows, marked]
            for at, start in enumerate(options):
                if excess(covering, sizes, rest := kept & ~start):
                    beyond = inclusion.beyond_the_total(names, unions, sizes, rest, covering)
                    options[at] = start | beyond
            step = 0.02 * sizes[covering[0].rows].sum() + 1
            options.sort(key=np.count_nonzero)
            return min(options, key=lambda each: shortfall(covering, sizes, kept & ~each) // step)
        if unions:
            people, asking = sizes * (kept & ~rows), None if covering else reading
            unions = inclusion.with_likely_members(names, unions, people)
            for each in inclusion.beside_members(names, column, unions, groups, people, asking):
                self.totals.append(each)
                rows = rows | np.isin(column.codes, column.codes[each.rows])
            if not covering:
                rows = rows | inclusion.near_repeats(names, unions, groups, people)
        return rows

    def _label_numbers(self, column: Column, kept: Bools) -> Ints:
        """Numbers the labels. A province and a town of one name are two, as are repeated rows."""
        count, others = len(kept), self.others
        rows = group_numbers([kept, column.codes, *(key.codes for key in self.keys)], count)
        if np.bincount(rows, kept).max() < 2:
            return group_numbers([column.codes], count)
        finer = [e for e in others if len(e.texts) <= 2 * len(column.texts)]
        finer = [each for each in finer if each.determines(column)]
        labels = [e.codes for e in others if describes_rows(e.header) or not looks_numeric(e)]
        repeats = pd.Series(rows).groupby(group_numbers([rows, *labels], count)).cumcount()
        is_a_list = (repeats > 0).mean() <= 0.5 and repeats.max() < 4
        return group_numbers([column.codes, *(e.codes for e in finer), repeats * is_a_list], count)

    def _check_disjoint(self, column: Column, groups: Ints, kept: Bools) -> None:
        """Sexes, ages and areas part people by their nature. Others are searched for signs."""
        roles, reading = ("sex", *_GROUPS), self.reading
        if is_chosen(column, self.cells, reading) or names_any(column.header, roles):
            return
        labels = column.take(kept).distinct()
        splits = [*filter(is_sex, labels)], [e for e in labels if age_band(e) and not e.isdigit()]
        if min(map(len, splits)) > 1:
            problem = f"{quoted(column.header)} splits people once by sex and once by age."
            raise reading.question(problem, [leaving_out(column, each) for each in splits])
        pair = inclusion.included(column, groups, self.sizes * kept)
        if pair and not any(holds(column, role) for role in roles[:3]):
            reason = f"must not add them up if {quoted(pair[0])} includes {quoted(pair[1])}"
            raise several_values(column.take(kept), reason, reading, may_sum=True)

    def _check_one_level(self, column: Column, kept: Bools) -> None:
        """A column may call some areas countries or regions, whose parts are the other areas."""
        is_few = 1 < len(column.texts) <= _MOST_LEVELS and any(e.role == "place" for e in self.keys)
        if not (is_few and matches(column.texts, _WIDE_AREA).any()):
            return
        left = column.take(kept)
        wide = [label for label in left.distinct() if re.match(_WIDE_AREA, label, re.IGNORECASE)]
        is_open = wide and len(left.texts) > 1 and not is_chosen(column, self.cells, self.reading)
        if is_open and self.cells["place"].determines(column):
            finest = leaving_out(column, wide if len(wide) < len(left.texts) else wide[:1])
            levels = quoted(*left.distinct())
            problem = f"{quoted(column.header)} has areas of several levels ({levels})"
            answers = [finest, *each_label(left, wide)]
            raise self.reading.question(f"{problem}, so some may lie within others.", answers)

    def _check_total(self, totals: TotalRows, kept: Bools) -> None:
        if not (found := excess([totals], self.sizes, kept)):
            return
        position, total, people = found
        answers, group = [], kept & (totals.groups == totals.groups[position])
        for column in totals.summed:
            sums = np.bincount(column.codes, self.sizes * group)
            for code in np.flatnonzero(np.abs(sums - (people - total)) <= 0.002 * total)[:2]:
                answers.append(leaving_out(column, [column.texts[code].as_py()]))
        answers.append(offer("the total alone", where=totals.setting(position)))
        problem = f"The total is {total:,.10g}, but its parts add up to {people:,.10g}, so some "
        problem += "people would count twice: the table has subtotals, or groups that overlap."
        raise self.reading.question(problem, answers, self.cells.rows[position])


def _names_and_codes(column: Column, others: Columns) -> tuple[Column, Column]:
    """The column's names and its codes. Either may stand beside it, or be the column itself."""
    aliases = [column, *(each for each in others if each.is_alias_of(column))]
    if len(aliases) == 1:
        return column, column
    worded = [matches(each.texts, "[a-z]{4}").sum() for each in aliases]
    coded = [each for each in aliases if each is column or describes_rows(each.header)]
    return aliases[np.argmax(worded)], max(coded, key=lambda each: matches(each.texts, r"\d").sum())


def _both_sexes(column: Column, sizes: Floats) -> Bools:
    """A code such as 0 beside 1 and 2. No third sex is as many as the other two."""
    sums = np.bincount(column.codes, sizes)
    parts = np.sort(sums)[:-1]
    is_total = (parts > 0.2 * sums.max()).sum() > 1 and abs(parts.sum() / sums.max() - 1) < 0.01
    if not sex_of(column.texts[int(sums.argmax())].as_py()):
        is_total |= (parts > 0).sum() > 1 and sums.max() == parts.sum() > 100
    return (column.codes == sums.argmax()) & is_total & ~column.passing(is_sex)
