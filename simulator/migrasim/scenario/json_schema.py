"""The JSON Schema of a scenario file, with which editors complete and check its keys.

It is generated from the blocks that read a scenario, so it cannot fall behind them.
"""

import ast
import inspect
import textwrap
from itertools import pairwise
from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue

from migrasim.scenario.schema import Settings
from migrasim.spatial.destinations import MODELS

# To an editor, a label such as 2024 or `true` is no string. To a scenario it is.
_TEXT = {"type": ["string", "number", "boolean"]}
# A mapping whose first key is one of these may be written as that key's value alone.
_BARE_KEYS = ("file", "model", "in", "key")
SHORT_FORM = {"$comment": "Another way to write the first form."}


def json_schema() -> dict[str, Any]:
    """Return the JSON Schema of a scenario, with each key's description and default."""
    schema = Settings.model_json_schema(schema_generator=_ScenarioSchema)
    return schema | {"$schema": _ScenarioSchema.schema_dialect, "title": "A migrasim scenario"}


def key_descriptions(block: type[BaseModel]) -> dict[str, str]:
    """Return the attribute docstring of each of a block's keys, inherited ones included.

    Pydantic can collect them too, but only on import, which would slow every command.
    """
    texts = {}
    for each in reversed(block.__mro__):
        if each.__module__.startswith("migrasim."):
            tree = ast.parse(textwrap.dedent(inspect.getsource(each)))
            for pair in pairwise(tree.body[0].body):  # type: ignore[attr-defined]
                match pair:
                    case ast.AnnAssign(ast.Name(name)), ast.Expr(ast.Constant(str(text))):
                        texts[name] = " ".join(text.split())
    fields = block.model_fields.items()
    return {field.alias or name: texts[name] for name, field in fields if name in texts}


class _ScenarioSchema(GenerateJsonSchema):
    """Adds descriptions, and the short forms that validators expand, to pydantic's schema."""

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def str_schema(self, schema: Any) -> JsonSchemaValue:
        return dict(_TEXT)

    def date_schema(self, schema: Any) -> JsonSchemaValue:
        return {"type": "string", "title": "date"}

    def tagged_union_schema(self, schema: Any) -> JsonSchemaValue:
        """Allow any of a key's forms, since text can be the name of a file or of a model."""
        return {"anyOf": [self.generate_inner(each) for each in schema["choices"].values()]}

    def function_before_schema(self, schema: Any) -> JsonSchemaValue:
        """Allow one item for a list, and text where a validator reads a number or a choice."""
        inner = self.generate_inner(schema["schema"])
        if inner.get("type") == "array":
            return {"anyOf": [inner, inner["items"] | SHORT_FORM]}
        is_converted = schema["schema"]["type"] in ("int", "float", "nullable", "function-after")
        return {"anyOf": [inner, {"type": "string"} | SHORT_FORM]} if is_converted else inner

    def model_schema(self, schema: Any) -> JsonSchemaValue:
        """Describe a block's keys, and allow the bare value that may stand for the block."""
        block = super().model_schema(schema)
        keys = block["properties"]
        if "file" in keys:
            keys["file"] = {"type": "string"}
            if "columns" in keys:  # a list of headers stands for `wide`
                headers = {"type": "array", "items": _TEXT}
                keys["columns"]["additionalProperties"] = {"anyOf": [_TEXT, headers]}
        if "model" in keys and block.get("additionalProperties"):
            keys |= _destination_parameters()
            block["additionalProperties"] = False
        first = next(iter(keys), "")
        bare = dict(keys[first]) if first in _BARE_KEYS else None
        for key, text in key_descriptions(schema["cls"]).items():
            keys[key] = keys[key] | {"description": text}
        return block if bare is None else {"anyOf": [block, bare]}


def _destination_parameters() -> dict[str, JsonSchemaValue]:
    """Return the schema of the keys that a destination passes on to its spatial model."""
    texts = {
        "k": "A constant that scales all flows. It has no effect in a scenario.",
        "a": "The exponent of the origin's population. It has no effect in a scenario.",
        "b": "The exponent of the destination's population.",
        "c": "The exponent of the decay with distance.",
        "delta": "The exponent of competition among destinations. Below zero, neighbours compete.",
        "include_home": "Whether the intervening population includes the origin's own.",
    }
    keys: dict[str, JsonSchemaValue] = {
        name: {
            "type": "boolean" if isinstance(default, bool) else "number",
            "default": default,
            "description": texts[name],
        }
        for model in MODELS.values()
        for name, default in model.defaults.items()
    }
    text = "The total that holds where the sums of `totals` differ."
    return keys | {"scale_to": {"enum": ["moves_out", "moves_in"], "description": text}}
