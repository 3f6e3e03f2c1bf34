"""A MkDocs hook that writes the Python reference and the scenario keys into their pages."""

import inspect
import json
from importlib import import_module

from migrasim.scenario.json_schema import SHORT_FORM, json_schema

MODULES = ("", ".analysis", ".forecast", ".spatial", ".viz", ".viz.live", ".tables")
INTERNAL = "file counted breakdown source check_replay inputs resolved packed"
"""The members of `Results` and `Scenario` that their docstrings say may change."""
KINDS = {"integer": "whole number", "boolean": "`true` or `false`", "string": "text"}


def on_page_markdown(markdown, **_):
    for marker, write in (("python reference", python_page), ("scenario keys", keys_page)):
        if f"<!-- {marker} -->" in markdown:
            markdown = markdown.replace(f"<!-- {marker} -->", write())
    return markdown


def public_objects():
    """Yield the module, name and value of each public function and class."""
    for module in (import_module("migrasim" + each) for each in MODULES):
        for name in sorted(module.__all__, key=str.lower):
            if module.__name__ != "migrasim.tables" or name.startswith("read_"):
                value = getattr(module, name)
                if callable(value) and not inspect.ismodule(value):
                    yield module.__name__, name, value


def python_page():
    """Return a mkdocstrings directive for each public object, under the first name it has."""
    parts, seen = {}, {}
    for module, name, value in public_objects():
        lines = parts.setdefault(module, [f"## {module}"])
        if value in seen:
            first, path = seen[value]
            lines.insert(1, f"`{module}.{name}` is [`{first}`][{path}].")
            continue
        path = f"{value.__module__}.{value.__qualname__}"
        seen[value] = f"{module}.{name}", path
        options = {"heading": f"{module}.{name}", "toc_label": name}
        if name in ("Results", "Scenario"):
            options["filters"] = ["!^_", f"!^({INTERNAL.replace(' ', '|')})$"]
        lines.append(f"::: {path}\n    options: {json.dumps(options)}")
    return "\n\n".join(line for lines in parts.values() for line in lines)


def keys_page():
    """Return a table of keys for each block, in the order in which a reader meets them."""
    schema = json_schema()
    sections, lines = _Sections(schema), []
    for title, block in sections.found:
        lines += [f"## {title}", "", "" if block is schema else block.get("description", ""), ""]
        lines += ["| Key | Meaning | Value | Unit | Default |", "| --- " * 5 + "|"]
        for key, node in block["properties"].items():
            meaning, _, unit = node.get("description", "").partition("Unit: ")
            default = "required" if key in block.get("required", ()) else _default(node)
            forms = ", ".join(sections.forms(node, key))
            lines.append(f"| `{key}` | {meaning} | {forms} | {unit.rstrip('.')} | {default} |")
        lines.append("")
    return "\n".join(lines)


class _Sections:
    """The blocks of keys met so far, each under the name of the first key that takes it."""

    def __init__(self, schema):
        self.found = [("The top level", schema)]
        self._blocks, self._titles = schema["$defs"], {}

    def forms(self, node, key):
        """List in words the forms that a key's value may take."""
        kind = node.get("type")
        if kind == "null" or SHORT_FORM.items() <= node.items():
            return []
        if "$ref" in node:
            return self._block_forms(node["$ref"].rpartition("/")[2], key)
        if "anyOf" in node:
            return list(dict.fromkeys(f for each in node["anyOf"] for f in self.forms(each, key)))
        if "enum" in node or "const" in node:
            return [f"`{each}`" for each in node.get("enum") or [node["const"]]]
        if kind == "array":
            return [f"list of {' or '.join(self.forms(node['items'], key))}"]
        if kind == "object":
            values = node.get("additionalProperties")
            last = self.forms(values, key)[-1] if isinstance(values, dict) else ""
            return [f"mapping to {last}" if "](#" in last else "mapping"]
        return ["text" if isinstance(kind, list) else node.get("title") or KINDS.get(kind, kind)]

    def _block_forms(self, name, key):
        block, *bare = self._blocks[name].get("anyOf", [self._blocks[name]])
        is_table = "file" in block["properties"]
        if name not in self._titles:
            title = "table" if is_table else key
            while title in self._titles.values():
                title += "-keys"
            self._titles[name] = title
            self.found.append((title, block))
        link = f"[{self._titles[name]}](#{self._titles[name]})"
        return [link] if is_table or not bare else [*self.forms(bare[0], key), link]


def _default(node):
    default = node.get("default")
    if default in (None, "", [], {}):
        return ""
    return f"`{default if isinstance(default, str) else json.dumps(default).removesuffix('.0')}`"
