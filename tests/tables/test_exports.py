"""Exports in the styles of statistical offices give their tables, however they are saved again."""

import csv
import io

import pytest

from migrasim.tables import read_flows, read_values
from tables.exports import FLOWS, STOCKS


def read_stock(source):
    return read_values(source, "count", ["nationality", "cohort", "place"])


CASES = [pytest.param(read_stock, each, id=f"stock: {name}") for name, each in STOCKS.items()]
CASES += [pytest.param(read_flows, each, id=f"flows: {name}") for name, each in FLOWS.items()]


def cells_of(export):
    if not isinstance(export.contents, str):
        return export.contents
    separator = max("\t;,", key=lambda mark: export.contents.count(mark) * (1 + 9 * (mark != ",")))
    return list(csv.reader(io.StringIO(export.contents), delimiter=separator))


def as_text(rows, separator):
    text = io.StringIO()
    width = max(map(len, rows))
    csv.writer(text, delimiter=separator).writerows(row + [""] * (width - len(row)) for row in rows)
    return text.getvalue()


def values(table):
    dates = {name: str for name in ("start", "end") if name in table.frame}
    return table.frame.round({"count": 6}).astype(dates).values.tolist()


@pytest.mark.parametrize(("read", "export"), CASES)
def test_an_export(file, sheet, read, export):
    published = export.contents if isinstance(export.contents, str) else sheet(export.contents)
    table = read(file(published, **export.mapping))
    assert values(table) == export.expected
    assert values(read(table.frame)) == export.expected
    rows = cells_of(export)
    for saved_again in (sheet(rows), as_text(rows, ";"), as_text(rows, "\t").encode("utf-16")):
        assert values(read(file(saved_again, **export.mapping, decimal="point"))) == export.expected
