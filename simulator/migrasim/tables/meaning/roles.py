"""Which column is which."""

import difflib
import re
from collections.abc import Callable, Sequence
from dataclasses import replace

from migrasim.exceptions import Fault, InputError, suggest
from migrasim.tables.cells import Cells, Column, Columns
from migrasim.tables.columns.counts import looks_numeric, net_figures
from migrasim.tables.reading import TIMES, Answer, Kind, MissingColumn, Reading, offer, quoted
from migrasim.tables.source import TableSource, Wide
from migrasim.tables.values import names
from migrasim.tables.values.dates import is_part_of_a_year
from migrasim.tables.values.labels import folded
from migrasim.tables.values.names import ROLES, direction_within, names_any, slug, tier

_PARTS = ("q", "quarter", "quartal", "trimestre", "week", "half", "fiscal", "financial", "fy")
_NO_COLUMN = ("", "none", "null", "~")


def header_scorer(kind: Kind, mapping: TableSource) -> Callable[[Sequence[str]], int]:
    """A function that counts the expected headers in a row."""
    named = [*mapping.columns.values(), *mapping.where]
    if mapping.wide and mapping.wide.columns:
        named += mapping.wide.columns.among or []
    known = {slug(name): name for name in named if not name.isdigit()}
    # Short names such as "in" and "to" are also countries' codes.
    known |= {name: role for role in kind.roles for name in names.synonyms(role) if len(name) > 2}
    for name in ("", "total", "insgesamt", "gesamt"):
        known.pop(name, None)

    def score(row: Sequence[str]) -> int:
        words = [cell for cell in row if cell and not cell[0].isdigit()]
        return len({known.get(slug(e)) or known.get(names.stem(e)) for e in words} - {None})

    return score


def position_of(header: str, columns: Columns, reading: Reading) -> int | None:
    """The column that a mapping means by a header, or by a number from 1."""
    for spelling in (folded, slug):
        found = [i for i, each in enumerate(columns) if spelling(each.header) == spelling(header)]
        if len(found) > 1:
            mend = f"Name the one to read by its number, such as {found[0] + 1}."
            raise reading.refusal(f"Several columns are headed {quoted(header)}.", mend)
        if found:
            return found[0]
    return {str(i + 1): i for i in range(len(columns))}.get(header)


def no_such_column(header: str, cells: Cells, reading: Reading) -> InputError:
    headers = [column.header for column in cells.columns]
    return reading.refusal(f"There is no column {quoted(header)}.", suggest(header, headers))


def with_roles(cells: Cells, wide_layout: Wide | None, kind: Kind, reading: Reading) -> Cells:
    """Roles go first by the mapping, then by our own names, then by their names.synonyms."""
    mapping, columns = reading.mapping, list(cells.columns)
    wide = [*wide_layout.key, wide_layout.value or ""] if wide_layout else []
    for role in [*mapping.columns, *mapping.fixed, *mapping.labels, *filter(None, wide)]:
        _check_role(role, kind, reading)
    for role, header in mapping.columns.items():
        position = position_of(header, columns, reading) if header else None
        if position is None:
            if header.lower() in _NO_COLUMN:
                continue
            raise no_such_column(header, cells, reading)
        if columns[position].role:
            columns.append(replace(columns[position], role=role))
        else:
            columns[position] = replace(columns[position], role=role)
    settled = {*mapping.columns, *mapping.fixed, *wide, *(kind.numbers if wide else ())}
    open_roles = [role for role in kind.roles if role not in settled]
    for exact in (True, False):
        for role in open_roles:
            if all(column.role != role for column in columns):
                _assign(role, columns, exact, bool(wide), kind, reading)
    if kind.label_suffices and "place" in open_roles:
        _assign_a_label(columns)
    for role, text in mapping.fixed.items():
        _check_absent(role, columns, reading)
        columns.append(replace(Column.constant(role, text, len(cells)), role=role))
    if not wide:
        _check_spelling(open_roles, columns, reading)
    return cells.with_columns(columns)


def _check_role(role: str, kind: Kind, reading: Reading) -> None:
    if role in (*kind.roles, *ROLES, *reading.mapping.where):
        return
    if not kind.has_attributes or difflib.get_close_matches(role, kind.roles, cutoff=0.8):
        problem = f"The table mapping names {quoted(role)}, which this table does not have."
        raise reading.refusal(problem, suggest(role, kind.roles))


def _check_absent(role: str, columns: Columns, reading: Reading) -> None:
    for column in columns:
        if column.role == role or (not column.role and slug(column.header) == slug(role)):
            problem = f"`fixed` gives the {role}, but so does the column {quoted(column.header)}."
            raise reading.refusal(problem, "Use `where` to choose rows, or `labels` to rename.")


def _assign(
    role: str, columns: list[Column], exact: bool, is_wide: bool, kind: Kind, reading: Reading
) -> None:
    free = (at for at, e in enumerate(columns) if not e.role and not (is_wide and e.levels))
    ranks = ((at, tier(columns[at].header, role)) for at in free)
    tiers = {at: rank for at, rank in ranks if rank is not None and (rank == 0) == exact}
    if role in kind.numbers and not exact:  # "nombre" is a number in French, a name in Spanish
        tiers = {at: e for at, e in tiers.items() if not columns[at].matching(r"\pL{4}").all()}
    if len(tiers) > 1:
        tiers = {at: rank for at, rank in tiers.items() if not columns[at].empty().all()} or tiers
    if not tiers:
        return
    best, *rest = sorted(tiers, key=tiers.__getitem__)
    header = columns[best].header
    tied = [position for position in rest if tiers[position] == tiers[best]]
    if role in (*kind.keys, "flow") and role not in ("person", "origin", "destination"):
        # A code and its label say the same.
        tied = [position for position in tied if not columns[best].is_alias_of(columns[position])]
    if tied and role != "name" and (role not in TIMES or "start" in kind.times or exact):
        headers = quoted(header, *(columns[position].header for position in tied))
        answers = [_naming(role, position, columns) for position in (best, *tied)]
        problem = f"Several columns could be the {role}: {headers}."
        raise reading.question(problem, answers, proposal=role == "place")
    if role == "flow":
        best = next((at for at in (best, *rest) if direction_within(columns[at].at(0))), best)
    columns[best] = replace(columns[best], role=role)
    rivals = [columns[i].header for i in rest if len(columns[i].texts) != len(columns[best].texts)]
    if rivals and role in kind.keys and not kind.has_attributes:
        reading.notice(f"Read {quoted(header)} as the {role}, and not {quoted(*rivals)}.")


def _assign_a_label(columns: list[Column]) -> None:
    """In a list of places a bare code can only be theirs. Without one, the name serves."""
    options = [column for column in columns if slug(column.header) in ("code", "id")]
    options += [column for column in columns if column.role == "name"]
    if options and all(column.role != "place" for column in columns):
        at = next(at for at, column in enumerate(columns) if column is options[0])
        columns[at] = replace(options[0], role="place")


def _check_spelling(roles: Sequence[str], columns: Columns, reading: Reading) -> None:
    """A misspelt header would otherwise be summed over, as a column that is not used."""
    taken = {column.role for column in columns}
    free = (e.header for e in columns if not e.role and e.header not in reading.mapping.where)
    unused = {slug(header): header for header in free if not names_any(header, ROLES)}
    for role in roles:
        if role in taken or role in TIMES or role in ("name", "flow"):
            continue
        if near := difflib.get_close_matches(slug(role), unused, n=1, cutoff=0.85):
            header = unused[near[0]]
            problem = f"There is no column '{role}', but there is {quoted(header)}."
            raise reading.question(problem, [offer(e, columns={role: e}) for e in (header, "none")])


def missing_column(role: str, cells: Cells, reading: Reading, hint: str = "") -> MissingColumn:
    problem = f"There is no column '{role}' among {quoted(*(c.header for c in cells.columns))}."
    mend = f"To name it, {reading.option(f'columns: {{{role}: HEADER}}')}. {hint}".strip()
    return MissingColumn(Fault(problem, reading.name, mend=mend), role=role)


def missing_labels(
    role: str, cells: Cells, reading: Reading, hint: str = "", kind: Kind | None = None
) -> MissingColumn:
    """Offers the columns that have no role and, for a date, the years that the titles name."""
    free = [at for at, each in enumerate(cells.columns) if not (each.role or each.empty().all())]
    if role != "date":
        answers = [_naming(role, at, cells.columns) for at in free]
        return _offering(answers, role, cells, reading, hint)
    titles = " ".join(each for each in reading.remarks[:30] if not names.OF_THE_FILE.search(each))
    years = dict.fromkeys(re.findall(r"\b(?:19|20)\d\d\b", titles))
    dated = (at for at in free if cells.columns[at].matching(r"\d{4}|\d\D+\d|\pL.*\d").all())
    answers = [_naming(role, at, cells.columns) for at in dated]
    answers += [offer(f"the year {year}", fixed={"year": year}) for year in years]
    # A title's year is not the period of flows if the title names a part of it.
    has_part = any(is_part_of_a_year(e, "month") or e in _PARTS for e in names.words(titles))
    is_sure = kind and (kind.counts_residents or (kind.signed and not has_part))
    return _offering(answers, role, cells, reading, hint, bool(is_sure))


def _offering(
    answers: list[Answer], role: str, cells: Cells, reading: Reading, hint: str, take: bool = False
) -> MissingColumn:
    error = missing_column(role, cells, reading, hint)
    if not answers:
        return error
    asked = reading.question(error.faults[0].problem, answers, proposal=take)
    return MissingColumn(replace(asked.faults[0], mend=hint), role=role)


def missing_value(role: str, cells: Cells, reading: Reading, hint: str = "") -> InputError:
    """Offers the columns of numbers that have no role."""
    free = [(at, e) for at, e in enumerate(cells.columns, 1) if not e.role and looks_numeric(e)]
    numbered = [(at, each) for at, each in free if not names.describes_rows(each.header)]
    if numbered and all(direction_within(column.header) == "net" for _, column in numbered):
        return net_figures(numbered[0][1].header, reading)
    answers = [_naming(role, number - 1, cells.columns) for number, _ in numbered]
    if len(numbered) > 1 and role in ("count", "arrivals", "exits"):
        keys = [key for key in ("place", "nationality") if not cells.get(key)]
        answers[5:5] = [offer(f"a column for each {key}", wide=key) for key in keys]
    return _offering([] if reading.mapping.wide else answers, role, cells, reading, hint)


def _naming(role: str, position: int, columns: Columns) -> Answer:
    """The answer that gives a column its role, by its number if its header is not unique."""
    column = columns[position]
    is_unique = sum(slug(each.header) == slug(column.header) for each in columns) == 1
    name = column.header if is_unique else position + 1
    return offer(quoted(column.header), columns={role: name})
