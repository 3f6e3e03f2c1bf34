"""Any table, by the name of its kind."""

from collections.abc import Callable
from functools import partial

from migrasim.exceptions import Fault, InputError, suggest
from migrasim.tables.flows import read_flows
from migrasim.tables.populations import read_components, read_population
from migrasim.tables.preparing import Base
from migrasim.tables.readers import read_places, read_values
from migrasim.tables.source import Source
from migrasim.tables.table import Table

_READERS: dict[str, Callable[..., Table]] = {
    "stock": partial(
        read_values, value="count", keys=("nationality", "cohort", "place"), keep_unknown=True
    ),
    "population": read_population,
    "flows": read_flows,
    "arrivals": partial(read_flows, direction="arrivals"),
    "exits": partial(read_flows, direction="exits"),
    "components": read_components,
    "places": read_places,
}


def read(source: Source, kind: str, *, base: Base = None) -> Table:
    """Read a table as the other commands do.

    Args:
        source: A path, a table mapping or a DataFrame.
        kind: stock, population, flows, arrivals, exits, components or places.
        base: The folder from which a relative path starts.

    Returns:
        The clean table in `frame`, with NaN for unknown counts, and its `notices`.

    Examples:
        >>> import pandas as pd
        >>> rows = pd.DataFrame({"year": [2023, 2024], "population": [950, 980]})
        >>> read(rows, "population").frame["count"].tolist()
        [950.0, 980.0]
    """
    if kind not in _READERS:
        problem = f"There is no kind of table '{kind}'."
        raise InputError(Fault(problem, mend=suggest(str(kind), _READERS)))
    return _READERS[kind](source, base=base)
