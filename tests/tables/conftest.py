import io

import openpyxl
import pytest

from migrasim.errors import InputError
from migrasim.tables import read_values


@pytest.fixture
def file(tmp_path):
    """Writes text or bytes to a file, and gives its table mapping."""

    def write(contents, name="table.csv", **options):
        path = tmp_path / name
        path.write_bytes(contents if isinstance(contents, bytes) else contents.encode())
        return {"file": str(path), **options}

    return write


@pytest.fixture
def stock(file):
    """Reads text as a stock table."""

    def read(contents, **options):
        return read_values(file(contents, **options), "count", ["nationality", "cohort", "place"])

    return read


@pytest.fixture
def refusal():
    """Calls a reader that must refuse, and gives its message."""

    def call(reader, *arguments, **options):
        with pytest.raises(InputError) as caught:
            reader(*arguments, **options)
        return str(caught.value)

    return call


@pytest.fixture
def sheet():
    """Rows of cells as the bytes of a workbook."""

    def save(rows):
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        book.save(saved := io.BytesIO())
        return saved.getvalue()

    return save
