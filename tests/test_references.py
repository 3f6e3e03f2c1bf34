"""The generated references are complete. `test_docs.py` runs the docstrings' examples."""

import doctest
import inspect
import re
import runpy
from pathlib import Path

import pytest

from migrasim.scenario.json_schema import json_schema
from public_surface import INTERNAL, surface

HOOK = runpy.run_path(str(Path(__file__).parents[1] / "scripts/references.py"))
PUBLIC = {f"{module}.{name}": value for module, name, value in HOOK["public_objects"]()}
FUNCTIONS = {name: value for name, value in PUBLIC.items() if not inspect.isclass(value)}
METHODS = {
    f"{name}.{member}": method
    for name, value in PUBLIC.items()
    if inspect.isclass(value)
    for member, method in inspect.getmembers(value, inspect.isfunction)
    if not member.startswith("_") and member not in INTERNAL
    if method.__module__.startswith("migrasim")
}


def documented_arguments(function):
    section = re.search(r"^Args:\n((?: .*\n?)+)", inspect.getdoc(function) or "", re.MULTILINE)
    return re.findall(r"^    \**(\w+): +\S", section[1], re.MULTILINE) if section else []


@pytest.mark.parametrize("name", [*FUNCTIONS, *METHODS])
def test_exactly_the_parameters_are_documented(name):
    function = (FUNCTIONS | METHODS)[name]
    parameters = inspect.signature(function).parameters.keys() - {"self"}
    assert inspect.getdoc(function)
    assert sorted(documented_arguments(function)) == sorted(parameters)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_has_an_example_that_runs(name):
    section = (inspect.getdoc(FUNCTIONS[name]) or "").partition("\nExamples:\n")[2]
    examples = doctest.DocTestParser().get_examples(section)
    if name != "migrasim.viz.live.view":  # it serves a page until it is stopped
        examples = [each for each in examples if not each.options.get(doctest.SKIP)]
    assert any(name.rpartition(".")[2] + "(" in each.source for each in examples)


def test_the_python_page_has_every_public_function_and_class():
    page = HOOK["python_page"]()
    assert {"migrasim.run", "migrasim.viz.live.view", "migrasim.tables.read_panel"} <= PUBLIC.keys()
    assert [name for name in PUBLIC if not re.search(rf'["`]{name}["`]', page)] == []


def test_the_page_of_keys_has_every_key_with_its_unit_and_default():
    page = HOOK["keys_page"]()
    keys = {key.rpartition(".")[2] for key in surface()["keys"] if ":" not in key}
    assert sorted(key for key in keys if f"| `{key}` |" not in page) == []
    assert re.search(r"\| `period_days` \|.*\| days \| `7` \|", page)


def test_every_key_has_a_description():
    schema = json_schema()
    blocks = {name: each.get("anyOf", [each])[0] for name, each in schema["$defs"].items()}
    lacking = [
        f"{name}.{key}"
        for name, block in (blocks | {"Settings": schema}).items()
        for key, node in block["properties"].items()
        if "description" not in node
    ]
    assert lacking == [], "Give each key an attribute docstring."
