"""Whether a table's numbers are arrivals or exits, and that they are flows at all."""

import re
from dataclasses import replace
from itertools import combinations

import pyarrow.compute as pc

from migrasim.exceptions import InputError
from migrasim.tables.cells import Cells, Column
from migrasim.tables.columns.counts import net_figures
from migrasim.tables.kinds import DIRECTIONS, HEAD_COUNTS
from migrasim.tables.meaning.merging import label_answers, several_values
from migrasim.tables.meaning.recognising import holds
from migrasim.tables.meaning.roles import missing_value
from migrasim.tables.meaning.selecting import is_chosen
from migrasim.tables.questions import Answer
from migrasim.tables.reading import Reading, quoted, rows_named
from migrasim.tables.values.labels import names_a_total
from migrasim.tables.values.names import ROLES, direction, direction_within, names_any, slug, words

_MOST_PLACES, _MOST_COLUMNS = 5_000, 12
_RESIDENTS = re.compile(
    r"\b(popula[tc]\w+|\w*bevoe?lkerung\w*|poblacion|popolazione|be[fv]olk\w*ing|folke?(tal|mangd)|"
    r"obyvatel\w*|rahva(arv|stik)|nepesseg|iedzivotaj\w+|gyventoj\w+|prebival\w+|stanovni\w+|"
    r"vaesto|ludnosc|inhabitants|habitants|einwohner\w*|inwoners|residents|stocks?|bestand|stichtag)\b"
)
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
        hint = (
            "The same goes for exits. With a column for each nationality, place or period, "
            "say `wide: {key: nationality, value: arrivals}`."
        )
        raise missing_value(wanted or "arrivals", cells, reading, hint)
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
    if not (role := wanted or said):
        raise reading.question(
            f"The table does not say whether {quoted(count.header)} holds arrivals or exits.",
            [Answer(role, None, _fixing(role, flow)) for role in DIRECTIONS],
        )
    if not said and not any(map(direction_within, reading.remarks)):
        _check_one_way(cells, reading)
    for header, taken in reading.roles.items():
        reading.roles[header] = re.sub("^count", role, taken)
    return cells.with_column(count, replace(count, role=role))


def _check_one_way(cells: Cells, reading: Reading) -> None:
    """Where nothing else names a direction, two unknown words may: or one with two prefixes."""
    for column in cells.columns:
        if column.role or not 1 < len(column.texts) < 4 or names_any(column.header, ROLES):
            continue
        labels = [slug(label) for label in column.distinct() if len(words(label)) == 1]
        is_pair = len(labels) == len(column.texts) == 2 and not holds(column, "sex")
        is_pair |= any(
            one[-4:] == other[-4:] and one[:2] != other[:2] and abs(len(one) - len(other)) < 3
            for one, other in combinations(labels, 2)
        )
        if is_pair and not is_chosen(column, cells, reading):
            reason = "does not say which of them are arrivals and which exits"
            raise several_values(column, reason, cells, reading, may_sum=True)


def _direction(label: str) -> str | None:
    return direction(label) or direction_within(label)


def _fixing(role: str, flow: Column | None) -> dict[str, object]:
    return {"fixed": {"flow": role}} | ({"columns": {"flow": "none"}} if flow else {})


def _without_roles(cells: Cells, roles: list[str], reading: Reading) -> Cells:
    reading.roles |= {header: "" for header, role in reading.roles.items() if role in roles}
    return cells.with_columns(
        replace(column, role="") if column.role in roles else column for column in cells.columns
    )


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
        answers = [Answer(quoted(*usable), None, {"where": {flow.header: usable}})] * bool(usable)
        for text in [] if names_a_total(strange[0]) else strange[:1]:
            role = wanted or "arrivals"
            settings = {"where": {flow.header: text}, "labels": {"flow": {text: role}}}
            answers.append(Answer(f"{quoted(text)} as {role}", None, settings))
        problem = f"{quoted(strange[0])} in {quoted(flow.header)} is neither arrivals nor exits."
        raise reading.question(problem, answers, cells.rows[flow.passing(strange.count).argmax()])
    roles = [wanted] if wanted else list(DIRECTIONS)
    for role in roles:
        if len(of[role]) > 1 and not is_chosen(flow, cells, reading):
            beside = [text for other in roles if other != role for text in of[other]]
            raise reading.question(
                f"{quoted(flow.header)} has several kinds of {role}, and one may include another.",
                label_answers(flow, cells, of[role], beside if len(beside) == 1 else []),
            )
    cells = cells.with_column(flow, flow.relabelled([role or "" for role in found.values()]))
    return cells.without(~cells["flow"].passing(roles.count))


def _other_direction(text: str, wanted: str, reading: Reading) -> InputError:
    other = DIRECTIONS[wanted == "arrivals"]
    return reading.refusal(
        f"The table holds {other} ({quoted(text)}), and no {wanted}.",
        f"Give it as {other}, or name the column of {wanted} in `columns`.",
    )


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
        if _RESIDENTS.search(plain[text]):
            raise reading.refusal(
                f"The table counts residents ({quoted(text)}), not people who arrive or leave.",
                "Give it as `population=`, or one year of it as `stock=`. Only if it does count "
                "moves, name their `period` in the table mapping.",
            )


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
            reading.notice(
                f"Left out {rows_named(cells.rows[stay])} of people who did not move: "
                f"{quoted(one.header)} is the same as {quoted(other.header)}."
            )
            return cells.without(stay)
    return cells
