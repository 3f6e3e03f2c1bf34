"""Anything in the source can be found by its name, and read from the bottom up."""

import ast
from collections import defaultdict
from graphlib import TopologicalSorter
from pathlib import Path

import migrasim

ROOT = Path(migrasim.__file__).parent
TREES = {
    ".".join(path.relative_to(ROOT.parent).with_suffix("").parts).removesuffix(".__init__"): (
        ast.parse(path.read_text("utf-8"))
    )
    for path in ROOT.rglob("*.py")
}


def imported(tree):
    """Also those inside functions, and those only for types."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0
            names = (f"{node.module}.{alias.name}" for alias in node.names)
            yield from (name if name in TREES else node.module for name in names)


def test_no_two_classes_share_a_name():
    modules = defaultdict(list)
    for module, tree in TREES.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.ClassDef):
                modules[node.name].append(module)
    assert "Scenario" in modules
    assert {name: each for name, each in modules.items() if len(each) > 1} == {}


def test_no_imports_form_a_circle():
    graph = {module: set(imported(tree)) & TREES.keys() for module, tree in TREES.items()}
    order = list(TopologicalSorter(graph).static_order())  # a circle raises, and is named
    assert order.index("migrasim.model.model") < order.index("migrasim.scenario.loading")


def test_every_function_of_the_engines_has_a_docstring():
    lacking = [
        f"{module}.{node.name}"
        for module, tree in TREES.items()
        for node in ast.walk(tree)
        if module.startswith("migrasim.engines")
        and isinstance(node, ast.FunctionDef)
        and not ast.get_docstring(node)
    ]
    assert lacking == []
