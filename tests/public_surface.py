"""All that programs may rely on, as names with their arguments or flags.

At a release, `python tests/public_surface.py > tests/released/COMMIT.json` records it.
"""

import dataclasses
import inspect
import json
from importlib import import_module
from typing import Literal, get_args, get_origin

import typer
from pydantic import BaseModel

import migrasim
from migrasim.apps.cli.app import app
from migrasim.scenario.schema import Settings

MODULES = ("", ".analysis", ".forecast", ".spatial", ".viz", ".viz.live", ".tables")
INTERNAL = {
    "file",
    "counted",
    "breakdown",
    "source",
    "check_replay",
    "inputs",
    "resolved",
    "packed",
}
"""The members of `Results` and `Scenario` that their docstrings say may change."""


def surface():
    return {"python": dict(_python()), "commands": dict(_commands()), "keys": _keys(Settings)}


def _python():
    for module in (import_module("migrasim" + each) for each in MODULES):
        for name in module.__all__:
            if module.__name__ != "migrasim.tables" or name.startswith("read_"):
                yield from _described(f"{module.__name__}.{name}", getattr(module, name))
    results = migrasim.run({"start": "2024-01-01", "days": 1, "arrivals": {"per_day": 1}})
    for each in (results, results.scenario):
        for name in sorted(vars(each).keys() - INTERNAL):
            if not name.startswith("_"):
                yield f"migrasim.{type(each).__name__}.{name}", ""


def _described(name, thing):
    is_built_by_users = name not in ("migrasim.Results", "migrasim.Scenario", "migrasim.Notice")
    yield name, _arguments(thing) if callable(thing) and is_built_by_users else ""
    if inspect.isclass(thing):
        ours = (each for each in thing.__mro__ if each.__module__.startswith("migrasim"))
        members = {member for each in ours for member in vars(each)}
        if dataclasses.is_dataclass(thing):
            members |= {field.name for field in dataclasses.fields(thing)}
        for member in sorted(members if is_built_by_users else members - INTERNAL):
            if not member.startswith("_"):
                value = getattr(thing, member, None)
                yield f"{name}.{member}", _arguments(value) if callable(value) else ""


def _arguments(function):
    """Such as "a b= * c=", where `=` marks a default and `*` ends those that go by position."""
    words = []
    for each in inspect.signature(function).parameters.values():
        if each.kind in (each.KEYWORD_ONLY, each.VAR_KEYWORD) and "*" not in words:
            words.append("*")
        is_many = each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD)
        words.append("...=" if is_many else each.name + "=" * (each.default is not each.empty))
    return " ".join(words)


def _commands():
    for name, command in typer.main.get_command(app).commands.items():
        places, flags = [], []
        for each in command.params:
            mark = "" if each.required else "="
            if each.param_type_name == "argument":
                places.append(f"argument{len(places)}{mark}")
            else:
                flags += [flag + mark for flag in (*each.opts, *each.secondary_opts)]
        yield name, " ".join([*places, "*", *flags])


def _keys(block, way=""):
    """Dotted keys and their fixed choices. All tables take one mapping, so it is listed once."""
    keys = []
    for name, field in block.model_fields.items():
        key = way + (field.alias or name)
        keys.append(key)
        for inner in _inside(field.annotation):
            if isinstance(inner, str):
                keys.append(f"{key}: {inner}")
            elif inner.__name__ == "TableSource" and key != "places":
                keys.append(f"{key}.file")
            else:
                keys += _keys(inner, key + ".")
    return list(dict.fromkeys(keys))


def _inside(annotation):
    if get_origin(annotation) is Literal:
        yield from map(str, get_args(annotation))
    elif get_args(annotation):
        for argument in get_args(annotation):
            yield from _inside(argument)
    elif inspect.isclass(annotation) and issubclass(annotation, BaseModel):
        yield annotation


if __name__ == "__main__":
    print(json.dumps(surface(), indent=1))
