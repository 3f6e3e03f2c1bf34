"""What a dropped file holds, as far as the readers can tell."""

import re
from collections.abc import Callable, Collection

from migrasim.errors import InputError
from migrasim.tables import MissingColumn, Question, Table

Outcome = Table | InputError
_FLOWS = {"flows", "arrivals", "exits", "register"}


def likeliest_kind(
    name: str, read: Callable[[str], Outcome], others: Collection[str]
) -> str | None:
    """Beside files of the `others`. None if its counts may be residents as well as migrants."""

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
    if "population" in others:
        return "components"
    if _FLOWS & {*others} and holds("stock") and not may_hold("flows"):
        return "stock"
    if may_hold("flows") and may_hold("population"):
        return "population" if re.search("population|resident", name, re.IGNORECASE) else None
    kinds = ("population", "flows", "register")
    possible = [kind for kind in kinds[:2] if may_hold(kind)]
    nearly = [kind for kind in kinds if not isinstance(read(kind), MissingColumn)]
    return [*possible, *nearly, "population"][0]
