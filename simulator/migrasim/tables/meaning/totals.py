"""Total rows and columns, which would count people twice."""

import re
from dataclasses import replace

import numpy as np

from migrasim.arrays import Bools, Floats, Ints
from migrasim.tables.cells import Cells, Column, Columns, first_rows, group_numbers, matches
from migrasim.tables.meaning.checksums import TotalRows, Totals, allows_remainder, with_remainders
from migrasim.tables.meaning.overlaps.inclusion import groups_in
from migrasim.tables.meaning.overlaps.search import OverlapSearch
from migrasim.tables.meaning.selecting import each_label, leaving_out
from migrasim.tables.reading import TIMES, Reading, counted, offer, quoted, rows_named
from migrasim.tables.values.labels import ALL, ALL_OF, GRAND, OF_WHICH, PARTIAL, is_residual
from migrasim.tables.values.names import tier, words
from migrasim.tables.values.sexes import is_sex, sex_of

_Marks = list[tuple[Column, Bools]]  # each column, with its cells that name a total
_MOST_PATTERNS = 200


def counted_once(
    cells: Cells, keys: Columns, others: Columns, sizes: Floats | None, reading: Reading
) -> Cells:
    """Without the totals of other rows, and the rows that hold neither a label nor people.

    `keys` tell the rows apart, `others` are not used, and `sizes` are the values, if they add up.
    """
    marks = [_with_likely_totals(column, sizes) for column in keys]
    unused = [(each, mark) for each in others if (mark := _with_likely_totals(each, sizes)).any()]
    for column, mark in unused:
        for position, key in enumerate(keys):
            if _names_totals_of(column, mark, key):
                marks[position] = marks[position] | mark
    named = list(zip(keys, marks, strict=True)) + unused
    blanks = [column.empty() for column in keys]
    summing = [mark | blank for mark, blank in zip(marks, blanks, strict=True)]
    summing += [mark for _, mark in unused]
    dropped = np.zeros(len(cells), bool)
    totals: Totals = []
    if any(mark.any() for mark in summing):
        is_named = np.any([mark for _, mark in named], axis=0)
        covered, totals = _coverage(np.array(summing).T, keys, named, others, reading)
        dropped = covered & is_named
        dropped |= _lone_totals(is_named & ~covered, named, totals, len(keys), cells, reading)
        totals = [replace(each, rows=each.rows & dropped) for each in totals]
        totals = [each for each in totals if each.rows.any()]
        _check_one_split(is_named & ~dropped, named, keys, reading)
        _report(dropped, named, cells, reading)
        if sizes is not None and keys:
            unlabelled = ~dropped & np.any(blanks, axis=0)
            dropped |= _unlabelled(unlabelled, keys, ~dropped, sizes, cells, reading)
    if sizes is None:
        return cells.without(dropped)
    dropped |= OverlapSearch(keys, others, sizes, totals, cells, reading).double_counted(~dropped)
    return with_remainders(cells, totals, ~dropped, keys, reading)


def _with_likely_totals(column: Column, sizes: Floats | None) -> Bools:
    """Also "All reasons", or a sex 0 beside 2, if it holds as many people as all other labels."""
    marks = total_marks(column)
    if sizes is None or len(column.texts) < 2:
        return marks
    likely = matches(column.texts, ALL_OF)
    if len(column.texts) < 6:
        likely |= _beside_the_sexes(column)
    if not likely.any() or marks.any():
        return marks
    sums = np.bincount(column.codes, sizes)
    code = int((sums * likely).argmax())
    is_total = likely[code] and 2.02 * sums[code] >= sums.sum() > sums[code]
    return (column.codes == code) & (is_total and not is_residual(column.texts[code].as_py()))


def _beside_the_sexes(column: Column) -> Bools:
    """The labels of a column of sexes that name neither, or both. An initial may be either."""
    labels = column.distinct()
    is_named = tier(column.header, "sex") is not None
    if not is_named and not any(len(label) > 2 and is_sex(label) for label in labels):
        return np.zeros(len(labels), bool)
    sexes = [{*map(sex_of, words(label) or [label])} - {None} for label in labels]
    is_coded = "2" in labels and "1" not in labels
    is_known = any(len(each) == 1 for each in sexes) and sum(not each for each in sexes) == 1
    is_known &= is_named or len(labels) < 4
    coded = [is_coded and label.isdigit() and label != "2" for label in labels]
    counts, is_word = np.array([*map(len, sexes)]), np.array([len(each) != 1 for each in labels])
    return (counts > 1) | coded | (is_known & (counts == 0) & is_word)


def _names_totals_of(column: Column, mark: Bools, key: Column) -> bool:
    """Whether a column of names says which codes of a key are totals."""
    if tier(column.header, "sex") is not None or key.role in TIMES or not column.determines(key):
        return False
    is_mixed = column.empty().any() or np.isin(key.codes[~mark], key.codes[mark]).any()
    return column.is_alias_of(key) or not is_mixed


def total_marks(column: Column) -> Bools:
    """The cells that name a total. A column that holds nothing else has none."""
    is_sex = tier(column.header, "sex") is not None or column.role == "sex"
    both = "|^(t|mf|both|persons|all persons)$" if is_sex else ""
    marks = column.matching(f"{GRAND}|{PARTIAL}|{ALL}{both}")
    if marks.any() and (marks | column.empty()).all():
        grand = column.matching(GRAND)
        return grand if (marks & ~grand).any() else marks & False
    return marks


def _coverage(
    summing: Bools, keys: Columns, named: _Marks, others: Columns, reading: Reading
) -> tuple[Bools, Totals]:
    """Which rows sum over some columns while finer rows exist, and all that are named as totals."""
    count = len(summing)
    covered, totals = np.zeros(count, bool), []
    kinds = group_numbers(summing.T, count)
    patterns = summing[first_rows(kinds)]
    if len(patterns) > _MOST_PATTERNS:
        problem = "The table has too many kinds of total to sort out."
        raise reading.refusal(problem, "Leave the totals out with `where`.")
    is_named = np.any([mark for _, mark in named], axis=0)
    is_grand = is_named.copy()
    for column, mark in named:
        is_grand &= ~(mark & column.matching(PARTIAL) & ~column.matching(GRAND))
    for number, pattern in enumerate(patterns):
        if not pattern.any():
            continue
        rows = kinds == number
        finer = ~(patterns & ~pattern).any(axis=1)[kinds] & ~rows
        shared = [key.codes for key, summed in zip(keys, pattern, strict=False) if not summed]
        groups: Ints = group_numbers(shared, count)
        covered[rows] = np.bincount(groups, finer)[groups[rows]] > 0
        summed = tuple(each for (each, _), sums in zip(named, pattern, strict=True) if sums)
        # Totals that differ in a column which their parts do not are several totals.
        apart = [e.codes for e in others if finer.any() and np.ptp(e.codes[finer]) == 0]
        apart += [_continents_as_one(each, rows) for each in summed]
        wholes = group_numbers([groups, *apart], count)
        for grand, own in ((True, rows & is_grand), (False, rows & is_named & ~is_grand)):
            if own.any():
                totals.append(TotalRows(own, groups, wholes, summed, finer, grand))
    return covered, totals


def _continents_as_one(column: Column, rows: Bools) -> Ints:
    """The totals of Europe and of Asia share nobody, so together they are one total."""
    own = np.unique(column.codes[rows]).tolist()
    groups = groups_in(column) if len(own) > 1 else {}
    continents = [code for code in own if code in groups and groups[code].is_continent]
    return np.where(np.isin(column.codes, continents), len(column.texts), column.codes)


def _lone_totals(
    rows: Bools, named: _Marks, totals: Totals, keys: int, cells: Cells, reading: Reading
) -> Bools:
    """Totals of a key that have no parts. They are all remainder, if they split people one way."""
    marks = [rows & mark & ~column.matching(ALL) for column, mark in named[:keys] if rows.any()]
    lone = rows & np.any(marks, axis=0)
    if not lone.any():
        return lone
    kinds = [each for each in totals if (each.rows & lone).any()]
    is_total = np.any([mark for _, mark in named], axis=0)
    splits = {frozenset(column.role for column in each.summed) - {""} for each in kinds}
    may_remain = (e.grand and allows_remainder(e, ~is_total, cells, reading) for e in kinds)
    if len(splits) == 1 and all(may_remain):
        return lone
    found = [(c, int(e.argmax())) for (c, _), e in zip(named, marks, strict=False) if e.any()]
    answers = [answer for each, at in found for answer in each_label(each, [each.at(at)])]
    column, at = found[0]
    answers += [leaving_out(column, [column.at(at)])] * (len(found) == 1)
    problem = f"{quoted(column.at(at))} in {quoted(column.header)} is a total, but no rows hold "
    problem += "its parts. If it is no total, rename it with `labels`."
    raise reading.question(problem, answers, cells.rows[at])


def _check_one_split(rows: Bools, named: _Marks, keys: Columns, reading: Reading) -> None:
    """A total without parts stands for them, unless another total does too."""
    if not rows.any():
        return
    groups = group_numbers([key.codes for key in keys], len(rows))[rows]
    kinds = group_numbers([groups, *(mark[rows] for _, mark in named)], len(groups))
    if kinds.max() + 1 > len(np.unique(groups)):
        splits = [(column, mark & rows) for column, mark in named if mark[rows].any()]
        labels = {column.header: column.at(mark.argmax()) for column, mark in splits}
        answers = [offer(f"no split by {quoted(e)}", where={e: labels[e]}) for e in labels][::-1]
        problem = f"The same people are split once by each of {quoted(*labels)}."
        raise reading.question(problem, answers)


def _report(totals: Bools, named: _Marks, cells: Cells, reading: Reading) -> None:
    for column, mark in sorted(named, key=lambda pair: not pair[0].from_headers):
        if (rows := totals & mark).any():
            labels = column.take(rows).distinct()
            what = rows_named(cells.rows[rows])
            what = counted(len(labels), "column") if column.from_headers else what
            reading.notice(f"Left out {what} of totals, not to count twice: {quoted(*labels)}.")
            totals = totals & ~mark


def _unlabelled(
    rows: Bools, keys: Columns, kept: Bools, sizes: Floats, cells: Cells, reading: Reading
) -> Bools:
    """Of the rows that lack a label, those that hold nobody, or exactly the sum of the others."""
    nobody = rows & (sizes == 0)
    parts = np.zeros(len(rows))
    blanks = np.array([key.empty() for key in keys]).T
    for pattern in np.unique(blanks[rows & ~nobody], axis=0):
        shared = [key.codes for key, is_blank in zip(keys, pattern, strict=True) if not is_blank]
        groups, alike = group_numbers(shared, len(rows)), (blanks == pattern).all(axis=1)
        parts[alike] = np.bincount(groups, sizes * (kept & ~rows))[groups[alike]]
    sums = rows & ~nobody & np.isclose(sizes, parts, rtol=1e-9, atol=0)
    if (rows & ~nobody & ~sums).any():
        sums &= False
    if nobody.any():
        reading.notice(f"Left out {rows_named(cells.rows[nobody])} with no label and no people.")
    if sums.any():
        reading.notice(f"Left out {rows_named(cells.rows[sums])} of totals that have no label.")
    return nobody | sums


def without_of_which(column: Column, is_total: Bools) -> Column:
    """Under a total, "of which: Syria" is just Syria. Elsewhere it repeats the row above."""
    marked = column.matching(OF_WHICH)
    if not marked.any():
        return column
    changes = np.flatnonzero(np.diff(column.codes, prepend=-1))
    heads = changes[~marked[changes]]
    above = heads[np.maximum(np.searchsorted(heads, changes) - 1, 0)] if len(heads) else changes
    opens = marked[changes] & (is_total[above] | (above >= changes))
    texts = list(column.distinct())
    for at in set(column.codes[changes[opens]].tolist()):
        rest = re.sub(OF_WHICH, "", texts[at], flags=re.IGNORECASE)
        texts[at] = rest.removesuffix(")") if texts[at].startswith("(") else rest
    return column.relabelled(texts)
