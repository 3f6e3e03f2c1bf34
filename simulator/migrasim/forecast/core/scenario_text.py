"""Pieces of a forecast's YAML, laid out and commented for people to read."""

import json
import re
from collections.abc import Iterable

import pandas as pd

Tables = dict[str, pd.DataFrame]
_UNPRINTABLE = re.compile(r"[\x7f-\x9f\u2028\u2029\ufeff\ufffe\uffff]")


def commented(text: str, comment: str) -> str:
    """Return a line of YAML with a comment after it, aligned with the other comments."""
    return f"{text:<30} # {comment}"


def quoted(label: str) -> str:
    """Return a label as a YAML string, in quotes and with escapes only if it needs them."""
    if re.fullmatch(r"[A-Za-z][\w-]*( [\w-]+)*", label) and label.lower() != "null":
        return label
    text = json.dumps(label, ensure_ascii=False)
    return _UNPRINTABLE.sub(lambda letter: f"\\u{ord(letter[0]):04x}", text)


def heading(
    option: str, name: str, description: str, span: list[str], replicates: int, record: str
) -> list[str]:
    """Return the opening YAML lines of a fitted scenario: name, dates, seed and replicates.

    `option` is the flag of the `fit` command that made it, `span` holds the lines of its dates, and
    `record` is how often results are recorded, such as "year".
    """
    return [
        f"# Written by `migrasim fit {option}`. Edit it like any other scenario.",
        f"name: {name}\ndescription: {description}\n",
        *span,
        f"seed: 1\nreplicates: {replicates}",
        commented(f"record: {{every: {record}}}", "the periods of `table --by date`") + "\n",
    ]


def shock_example(flow: str, first_day: str, factor: float) -> list[str]:
    """Return comment lines that show how to add a shock which multiplies `flow` by `factor`."""
    return [
        "# To ask what if, add shocks, and run `migrasim compare` on this file:",
        "# shocks:",
        f"#   - {{name: surge, flow: {flow}, start: {first_day}, multiply: {factor}}}",
    ]


def indented(lines: Iterable[str]) -> list[str]:
    """Return the lines of YAML, indented by one level."""
    return [f"  {line}" for line in lines]
