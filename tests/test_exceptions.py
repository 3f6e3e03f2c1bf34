import ast
import re
from pathlib import Path

import pytest

from migrasim import exceptions
from migrasim.exceptions import suggest, with_flags


@pytest.mark.parametrize(
    ("word", "options", "advice"),
    [
        ("5-14", ["50-54", "5-9"], "Choose from: 50-54, 5-9."),
        ("90100", ["91001", "90101"], "Did you mean '90101'?"),
        ("90100", ["90201", "91001"], "Choose from: 90201, 91001."),
        ("1010", ["01010", "1011"], "Did you mean '01010'?"),
        ("Bezrik 12", ["Bezirk 2", "Bezirk 12"], "Did you mean 'Bezirk 12'?"),
        ("Syr1a", ["Syria", "Iran"], "Did you mean 'Syria'?"),
    ],
)
def test_an_unrelated_number_is_never_suggested(word, options, advice):
    assert suggest(word, options) == advice


@pytest.mark.parametrize(
    ("in_python", "on_the_command_line"),
    [
        ("Give `stock_date=`, or `force=True`.", "Give --stock-date, or --force."),
        ('`until="2024-12-31"`', "--until 2024-12-31"),
        ('`where={"year": 2023,\n"place": "A B"}`', "--where year=2023 --where 'place=A B'"),
        ("`years=(2001, 2004)`", "--years 2001 2004"),
        ('`changes["deaths.rate"]`: No.', "--set deaths.rate: No."),
        ("Add `days`, `days: 30` or `a=b c`.", "Add `days`, `days: 30` or `a=b c`."),
    ],
)
def test_arguments_become_flags(in_python, on_the_command_line):
    assert with_flags(in_python) == on_the_command_line


def _strings(path):
    """All but docstrings, which are no messages."""
    nodes = list(ast.walk(ast.parse(path.read_text("utf-8"))))
    docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
    texts = (getattr(node, "value", None) for node in nodes if node not in docstrings)
    return [text for text in texts if isinstance(text, str)]


def test_only_the_apps_name_flags():
    """A whole command, as in `migrasim fit --force`, may be quoted anywhere."""
    package = Path(exceptions.__file__).parent
    found = [
        (path.name, text)
        for path in package.rglob("*.py")
        if "apps" not in path.relative_to(package).parts and path.name != "exceptions.py"
        for text in _strings(path)
        if re.search(r"(?<![-\w(\x22])--([a-z]{2}|$)", re.sub(r"`[a-z][^`]*(`|$)", "", text))
    ]
    # These two complete the command that heads a fitted scenario's file.
    assert {text for _, text in found} <= {"--method ", "--population"}
    assert {name for name, _ in found} <= {"scenario_files.py"}
