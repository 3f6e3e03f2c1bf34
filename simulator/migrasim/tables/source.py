"""The table mapping: which file to read, and how."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd
from pydantic import BaseModel, ConfigDict, model_validator


class TableSource(BaseModel):
    """A file, or a DataFrame, and how to read it. A bare path stands for `{file: path}`."""

    model_config = ConfigDict(extra="forbid", arbitrary_types_allowed=True)

    file: Any
    sheet: str | int | None = None
    columns: dict[str, Any] = {}
    where: dict[str, Any] = {}

    @model_validator(mode="before")
    @classmethod
    def _from_bare_file(cls, given: Any) -> Any:
        return {"file": given} if isinstance(given, str | Path | pd.DataFrame) else given


Source: TypeAlias = str | Path | Mapping[str, Any] | TableSource | pd.DataFrame
