"""Tables whose numbers can go by several headers."""

from collections.abc import Callable, Sequence

from migrasim.errors import InputError
from migrasim.tables import Table


def read_first(values: Sequence[str], read: Callable[[str], Table]) -> Table:
    """The table by the first of these number columns that it has. Any other fault is raised."""
    lacking = []
    for value in values:
        try:
            return read(value)
        except InputError as error:
            if f"no column '{value}'" not in str(error):
                raise
            lacking.append(error)
    raise lacking[0]
