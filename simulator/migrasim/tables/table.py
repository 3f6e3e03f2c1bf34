"""A clean table, and what was done to get it."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import pandas as pd

from migrasim.errors import Fault, InputError, suggest
from migrasim.tables.labels import folded


@dataclass(frozen=True, eq=False)
class Table:
    frame: pd.DataFrame
    name: str
    notices: list[str] = field(default_factory=list)
    reading: str = ""

    def check_labels(self, column: str, known: Iterable[str], known_from: str) -> None:
        """Refuse labels in `column` that are not among `known`, which `known_from` lists."""
        known = list(known)
        labels = self.frame[column]
        unknown = labels[~labels.isin(known)].drop_duplicates()
        faults = [
            Fault(
                f"The {column} '{label}' is not in {known_from}.",
                self.name,
                f"row {row}",
                suggest(label, known),
            )
            for row, label in unknown.head(10).items()
        ]
        if faults:
            raise InputError(*faults)

    def aligned(self, column: str, known: Iterable[str], known_from: str) -> "Table":
        """The table with the labels of `column` spelt as in `known`; others are refused."""
        known = list(known)
        spelling = {folded(label): label for label in known}
        labels = self.frame[column].map(lambda label: spelling.get(folded(label), label))
        table = replace(self, frame=self.frame.assign(**{column: labels}))
        table.check_labels(column, known, known_from)
        return table
