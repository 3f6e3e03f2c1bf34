"""Imports on first use, so that a command loads only the libraries that it needs."""

import ast
import sys
from collections.abc import Callable
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any


def lazy_imports(package: str) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """Return the `__getattr__` and `__dir__` (PEP 562) of a package with names in `__all__`.

    A name's module is looked up in the package's imports under `if TYPE_CHECKING:`, so that
    Python and type checkers read the same list.
    """
    module = sys.modules[package]

    @cache
    def homes() -> dict[str, str]:
        nodes = ast.walk(ast.parse(Path(str(module.__file__)).read_text("utf-8")))
        imports = (node for node in nodes if isinstance(node, ast.ImportFrom))
        return {alias.name: str(node.module) for node in imports for alias in node.names}

    def attribute(name: str) -> Any:
        if name not in module.__all__:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        if homes()[name] == package:
            return import_module(f".{name}", package)
        return getattr(import_module(homes()[name]), name)

    return attribute, lambda: list(module.__all__)
