"""Bytes to JSON, for JSON-stat and GeoJSON."""

import json
from typing import Any

from migrasim.exceptions import Fault, InputError
from migrasim.tables.formats.decoding import table_text
from migrasim.tables.limits import check_memory
from migrasim.tables.reading import Reading


def json_document(data: bytes, mend: str, reading: Reading) -> Any:
    check_memory(15 * len(data), reading)
    text = table_text(data, reading)
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        problem = f"The file is not valid JSON: {error.msg}."
        raise InputError(Fault(problem, reading.name, f"line {error.lineno}", mend)) from None
    except (RecursionError, ValueError):
        raise reading.refusal("The JSON is nested too deeply, or has a huge number.") from None
