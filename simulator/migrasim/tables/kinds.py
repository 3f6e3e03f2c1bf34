"""What a reader expects of its table."""

from dataclasses import dataclass

TIMES = ("start", "end", "date", "year", "quarter", "month", "week", "day")
REFERENCE_TIMES = ("date", "year", "quarter", "month", "week")
DIRECTIONS = ("arrivals", "exits")
HEAD_COUNTS = ("count", "population", "arrivals", "exits", "moves")
TABLE_NUMBER = "table_no"  # numbers the tables of a sheet in which the header comes again


@dataclass(frozen=True)
class Kind:
    """The roles that columns can have. `keys` and `times` together tell the rows apart."""

    keys: tuple[str, ...]
    numbers: tuple[str, ...] = ()
    times: tuple[str, ...] = REFERENCE_TIMES
    others: tuple[str, ...] = ()
    required: tuple[str, ...] = ()
    has_attributes: bool = False
    signed: bool = False

    @property
    def roles(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.keys + self.numbers + self.others + self.times))

    @property
    def label_suffices(self) -> bool:
        """Whether a row with one cell can be data, as in a list of places."""
        return self.has_attributes and len(self.required) == 1
