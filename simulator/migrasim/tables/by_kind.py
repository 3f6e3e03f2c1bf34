"""Any table, by the name of its kind."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from migrasim.exceptions import Fault, InputError, suggest
from migrasim.tables.flows import read_flows
from migrasim.tables.populations import read_components, read_population
from migrasim.tables.preparing import Base
from migrasim.tables.readers import read_places, read_values
from migrasim.tables.reading import reading_for
from migrasim.tables.source import Source, settings_of
from migrasim.tables.table import Table
from migrasim.tables.values.components import counts_residents

_READERS: dict[str, Callable[..., Table]] = {"population": read_population, "flows": read_flows}
_READERS |= {each: partial(read_flows, direction=each) for each in ("arrivals", "exits")}
_READERS |= {"components": read_components, "places": read_places}
_STOCK_KEYS = ("nationality", "cohort", "place")
_READERS["stock"] = partial(read_values, value="count", keys=_STOCK_KEYS, keep_unknown=True)


def read(source: Source, kind: str | None = None, *, base: Base = None) -> Table:
    """Read a table as the other commands do.

    Args:
        source: A path, a table mapping or a DataFrame.
        kind: stock, population, flows, arrivals, exits, components or places. It can be left out
            where the table's titles and headers make it plain.
        base: The folder from which a relative path starts.

    Returns:
        The clean table in `frame`, with NaN for unknown counts, and its `notices`.

    Examples:
        >>> import pandas as pd
        >>> rows = pd.DataFrame({"year": [2023, 2024], "population": [950, 980]})
        >>> read(rows, "population").frame["count"].tolist()
        [950.0, 980.0]
    """
    if kind is None:
        return _of_its_plain_kind(source, base)
    if kind not in _READERS:
        problem = f"There is no kind of table '{kind}'."
        raise InputError(Fault(problem, mend=suggest(str(kind), _READERS)))
    return _READERS[kind](source, base=base)


def _of_its_plain_kind(source: Source, base: Base) -> Table:
    """The table as the first kind that its own words name. Bare counts could be any."""
    offers, errors = [], []
    for kind in ("population", "components", "flows", "stock", "places"):
        try:
            table, asked = _READERS[kind](source, base=base), None
        except InputError as error:
            errors.append(asked := error)
            answers = getattr(error.faults[0], "choices", ())
            if not answers or answers[0].sum is None or "fixed" in answers[0].settings:
                continue
            table = _READERS[kind](answers[0].applied_to(settings_of(source)), base=base)
        if _is_plainly(kind, table):
            if asked:
                raise asked
            return replace(table, notices=[f"{table.name}: Read as {kind}.", *table.notices])
        offers += [f'`kind="{kind}"` gives {table.last_totals}.'] * bool(table.totals and not asked)
    if not offers and len({error.faults[0].problem for error in errors}) == 1:
        raise errors[0]
    mend = " ".join([f"Name it with `kind=`: {', '.join(_READERS)}.", *offers])
    raise reading_for(source).refusal("The table does not say plainly what it holds.", mend)


def _is_plainly(kind: str, table: Table) -> bool:
    if kind in ("components", "flows"):
        return kind == "flows" or bool({*table.totals} - {"arrivals", "exits"})
    if kind == "places":
        return "lat" in table.frame or ("name" in table.frame and len(table.frame.columns) < 6)
    return any(map(counts_residents, [*table.titles, *(e for e in table.roles if table.roles[e])]))
