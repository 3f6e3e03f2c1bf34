import io
import re

import openpyxl
import pytest

from migrasim.exceptions import InputError
from migrasim.scenario.text.yaml_text import parse_yaml
from migrasim.tables import Question, TableSource, read, read_values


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

    def read_stock(contents, **options):
        return read_values(file(contents, **options), "count", ["nationality", "cohort", "place"])

    return read_stock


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


@pytest.fixture
def answers():
    """Reads a table that must ask, and follows each answer: its label, and the table it leads to.

    Each setting that the message spells out must be that of its answer, as YAML reads it.
    """

    def follow(source, kind):
        with pytest.raises(InputError) as caught:
            read(source, kind)
        (question,) = caught.value.faults
        assert isinstance(question, Question), question
        pasted = re.findall(r"`([^`]*)`", question.mend)
        tables = {}
        for answer, text in zip(question.choices[:5], pasted, strict=False):
            settings = parse_yaml(text if text.startswith("{") else "{" + text + "}", "advice")
            assert TableSource(**source | settings) == TableSource(**source | answer.settings)
            tables[answer.label] = read(answer.applied_to(source), kind)
        return tables

    return follow
