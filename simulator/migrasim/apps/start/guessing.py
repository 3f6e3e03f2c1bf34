"""What a dropped file holds, as far as the readers can tell."""

import re
from collections.abc import Callable, Collection

from migrasim.exceptions import InputError
from migrasim.tables import MissingColumn, Question, Table

Outcome = Table | InputError
_BESIDE_A_POPULATION = {
    "components": "births, deaths or migration",
    "totals": "future residents, for the forecast to meet",
}
_ALONE = {
    "population": "residents, in several years",
    "stock": "residents, on one date",
    "arrivals": "people who arrived",
    "exits": "people who left",
}


def possible_kinds(others: Collection[str]) -> dict[str, str]:
    """What a table of bare counts may hold, beside files of these kinds."""
    return _BESIDE_A_POPULATION if "population" in others else _ALONE


def likeliest_kind(name: str, read: Callable[[str], Outcome], others: Collection[str]) -> str:
    """Beside files of the `others`. Empty if only the visitor can tell."""

    def holds(kind: str, test: Callable[[Table], object] = bool) -> bool:
        return isinstance(table := read(kind), Table) and bool(test(table))

    def may_hold(kind: str) -> bool:
        found = read(kind)
        return isinstance(found, Table) or any(isinstance(each, Question) for each in found.faults)

    if holds("register"):
        return "register"
    if holds("components", lambda table: {"births", "deaths"} & {*table.frame["flow"].unique()}):
        return "components"
    if holds("flows"):
        return "components" if "population" in others else "flows"
    if holds("places", lambda table: {"lat", "name"} & {*table.frame}) and not holds("population"):
        return "places"
    possible = [kind for kind in possible_kinds(others) if kind != "exits" and may_hold(kind)]
    if "population" in possible and holds("population", lambda at: at.frame["date"].nunique() < 2):
        possible.remove("population")
    if "population" in possible and (
        "arrivals" not in possible
        or "components" in others
        or re.search("population|resident", name, re.IGNORECASE)
    ):
        return "population"
    if len(possible) > 1 or (possible == ["stock"] and not (others and holds("stock"))):
        return ""
    # The kind that gets furthest has the most helpful message.
    kinds = [*possible_kinds(others), "register"]
    nearly = [kind for kind in kinds if not isinstance(read(kind), MissingColumn)]
    return [*possible, *nearly, *kinds][0]
