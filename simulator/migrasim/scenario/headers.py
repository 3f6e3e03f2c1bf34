"""Tables whose numbers can go by several headers."""

from collections.abc import Callable, Sequence

from migrasim.tables import MissingColumn, Table


def read_first(values: Sequence[str], read: Callable[[str], Table]) -> Table:
    """The table by the first of these number columns that it has. Any other fault is raised."""
    lacking = []
    for value in values:
        try:
            return read(value)
        except MissingColumn as error:
            if error.role != value:
                raise
            lacking.append(error)
    raise lacking[0]
