"""Whether a table's numbers are arrivals or exits, and that they are flows at all."""

import re
from itertools import combinations

import pyarrow.compute as pc

from migrasim.exceptions import InputError
from migrasim.tables.cells import Cells, Column
from migrasim.tables.columns.counts import net_figures
from migrasim.tables.meaning.merging import several_values
from migrasim.tables.meaning.recognising import holds
from migrasim.tables.meaning.roles import missing_value
from migrasim.tables.meaning.selecting import each_label, is_chosen
from migrasim.tables.reading import DIRECTIONS, HEAD_COUNTS, Reading, offer, quoted, rows_named
from migrasim.tables.values import names
from migrasim.tables.values.labels import names_a_total
from migrasim.tables.values.names import direction, direction_within, names_any, slug, words

_MOST_PLACES, _MOST_COLUMNS = 5_000, 12
_MOVING = re.compile(
    r"\b(\w*flows?|flu[xj]\w*|flussi|\w*wanderung\w*|migra[tcz]i\w+|move\w*|new|change|"
    r"\w*bewegung\w*|regist\w+tions|granted|applica\w+)\b"
)


def with_directions(cells: Cells, wanted: str | None, reading: Reading) -> Cells:
    """Flows come as a column for each direction, or as `count` with the direction in `flow`.

    With a `wanted` direction the other is left out, and numbers of no direction have that one.
    """
    _check_no_residents(cells, reading)
    if columns := cells.having(DIRECTIONS):
        if wanted and not cells.get(wanted):
            raise _other_direction(columns[0].header, wanted, reading)
        spare = ["flow", "count", *(role for role in DIRECTIONS if wanted and role != wanted)]
        return _without_roles(cells, spare, reading)
    flow, count = cells.get("flow"), cells.get("count")
    if not count:
        raise missing_value(wanted or "arrivals", cells, reading, "The same goes for exits.")
    if flow and any(map(_direction, flow.distinct())):
        return _by_labels(flow, cells, wanted, reading)
    cells = _without_roles(cells, ["flow"], reading)
    said = _direction(count.header)
    if said == "net":
        raise net_figures(count.header, reading)
    for remark in () if said else reading.remarks:
        if {*map(direction_within, words(remark))} - {None} == {"net"}:
            raise net_figures(remark, reading)
    if said and wanted and said != wanted:
        raise _other_direction(count.header, wanted, reading)
    titled = {*map(direction_within, reading.remarks)} - {None}
    if not (wanted or said) and len(titled) == 1:
        said = titled.pop()
        reading.notice(f"Read the table as {said}, by its title.")
    if not (role := wanted or said):
        unflowed = {"columns": {"flow": "none"}} if flow else {}
        problem = f"The table does not say whether {quoted(count.header)} holds arrivals or exits."
        answers = [offer(e, fixed={"flow": e}, **unflowed) for e in DIRECTIONS]
        raise reading.question(problem, answers)
    if not said and not any(map(direction_within, reading.remarks)):
        _check_one_way(cells, reading)
    for header, taken in reading.roles.items():
        reading.roles[header] = re.sub("^count", role, taken)
    return cells.with_role(count, role)


def _check_one_way(cells: Cells, reading: Reading) -> None:
    """Where nothing else names a direction, two unknown words may: or one with two prefixes."""
    for column in cells.columns:
        if column.role or not 1 < len(column.texts) < 4 or names_any(column.header, names.ROLES):
            continue
        labels = [slug(label) for label in column.distinct() if len(words(label)) == 1]
        is_pair = len(labels) == len(column.texts) == 2 and not holds(column, "sex")
        alike = [(a, b) for a, b in combinations(labels, 2) if a[-4:] == b[-4:] and a[:2] != b[:2]]
        is_pair |= any(abs(len(one) - len(other)) < 3 for one, other in alike)
        if is_pair and not is_chosen(column, cells, reading):
            reason = "does not say which of them are arrivals and which exits"
            raise several_values(column, reason, reading, may_sum=True)


def _direction(label: str) -> str | None:
    return direction(label) or direction_within(label)


def _without_roles(cells: Cells, roles: list[str], reading: Reading) -> Cells:
    reading.roles |= {header: "" for header, role in reading.roles.items() if role in roles}
    return cells.without_roles(roles)


def _by_labels(flow: Column, cells: Cells, wanted: str | None, reading: Reading) -> Cells:
    found = {text: _direction(text) for text in flow.distinct()}
    if set(found.values()) == {"net"}:
        raise net_figures(flow.at(0), reading)
    of = {role: [text for text in found if found[text] == role] for role in DIRECTIONS}
    if wanted and not of[wanted] and all(found.values()):
        raise _other_direction(flow.at(0), wanted, reading)
    strange = [text for text in found if not found[text]]
    if strange and not (wanted and of[wanted] and all(of.values())):
        usable = [texts[0] for texts in of.values() if texts]
        answers = [offer(quoted(*usable), where={flow.header: usable})] * bool(usable)
        for text in [] if names_a_total(strange[0]) else strange[:1]:
            role = wanted or "arrivals"
            settings = {"where": {flow.header: text}, "labels": {"flow": {text: role}}}
            answers.append(offer(f"{quoted(text)} as {role}", **settings))
        problem = f"{quoted(strange[0])} in {quoted(flow.header)} is neither arrivals nor exits."
        raise reading.question(problem, answers, cells.rows[flow.passing(strange.count).argmax()])
    roles = [wanted] if wanted else list(DIRECTIONS)
    for role in roles:
        if len(of[role]) > 1 and not is_chosen(flow, cells, reading):
            beside = [text for other in roles if other != role for text in of[other]]
            problem = f"{quoted(flow.header)} has several kinds of {role}, which may overlap."
            raise reading.question(problem, each_label(flow, of[role], beside * (len(beside) == 1)))
    cells = cells.with_column(flow, flow.relabelled([role or "" for role in found.values()]))
    return cells.without(~cells["flow"].passing(roles.count))


def _other_direction(text: str, wanted: str, reading: Reading) -> InputError:
    other = DIRECTIONS[wanted == "arrivals"]
    problem = f"The table holds {other} ({quoted(text)}), and no {wanted}."
    mend = f"Give it as {other}, or name the column of {wanted} in `columns`."
    return reading.refusal(problem, mend)


def _check_no_residents(cells: Cells, reading: Reading) -> None:
    """Yearly counts of residents look just like yearly flows; only the words around them differ."""
    mapping = reading.mapping
    headers = [header for header, role in reading.roles.items() if role]
    alike = [each.at(0) for each in cells.columns if len(each.texts) == 1 and not each.role]
    flow = [] if "flow" in mapping.fixed else cells.having(["flow"])
    texts = [*headers, *alike, *(text for each in flow for text in each.distinct())]
    plain = {text: " ".join(words(text)) for text in (*reading.remarks, *texts)}
    if mapping.period or any(_direction(text) or _MOVING.search(plain[text]) for text in plain):
        return
    for text in plain:
        if names.RESIDENTS.search(plain[text]):
            problem = f"The table counts residents ({quoted(text)}), not people who move."
            mend = "Give it as `population=` or `stock=`. If it counts moves, name their `period`."
            raise reading.refusal(problem, mend)


def without_stayers(cells: Cells, reading: Reading) -> Cells:
    """A table by last year's and this year's place also has the many who are in the same one."""
    places = [each for each in cells.columns if each.role in ("", "place")]
    places = [each for each in places if 2 < len(each.texts) <= min(_MOST_PLACES, len(cells) / 2)]
    for one, other in combinations(places[:_MOST_COLUMNS], 2):
        same = pc.index_in(one.texts, other.texts).fill_null(-1).to_numpy()
        if (same >= 0).sum() < 0.8 * min(len(one.texts), len(other.texts)):
            continue
        stay, sizes = same[one.codes] == other.codes, cells.sizes(HEAD_COUNTS)
        if stay.mean() <= 0.5 < sizes[stay].sum() / max(sizes.sum(), 1):
            same_as = f"{quoted(one.header)} is the same as {quoted(other.header)}"
            stayers = rows_named(cells.rows[stay])
            reading.notice(f"Left out {stayers} of people who did not move: {same_as}.")
            return cells.without(stay)
    return cells
