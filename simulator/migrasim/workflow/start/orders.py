"""What a visitor has asked for, as a call of the library and as the command that repeats it."""

import shlex
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from migrasim.errors import InputError
from migrasim.tables.questions import setting_text
from migrasim.workflow.start.uploads import KINDS, REPEATABLE, Upload

DATA, FORECAST = "data", "forecast"


@dataclass(frozen=True)
class Order:
    sources: tuple[tuple[str, str, Mapping[str, Any]], ...]
    """The kind, the name and the settings of each file."""
    years: int
    replicates: int | None
    suppress: int | None
    title: str | None
    synthetic: str | None
    shocks: tuple[Mapping[str, Any], ...] = ()

    @classmethod
    def of(cls, uploads: Iterable[Upload], form: Mapping[str, Any], synthetic: str) -> "Order":
        uploads = list(uploads)
        kinds = [each.kind for each in uploads]
        if not uploads or any(each.table is None for each in uploads):
            raise InputError("Each file must be read first. Answer its question, or remove it.")
        for kind in kinds:
            if kinds.count(kind) > 1 and kind not in REPEATABLE:
                raise InputError(f"Only one file can hold “{KINDS[kind]}”. Remove the others.")
        if "components" in kinds and "population" not in kinds:
            raise InputError(f"“{KINDS['components']}” need a file of “{KINDS['population']}”.")
        years = _number(form, "years", "Years ahead")
        if years is None:
            raise InputError("Fill in “Years ahead”.")
        return cls(
            tuple((each.kind, each.path.name, each.settings) for each in uploads),
            years,
            _number(form, "replicates", "Simulations"),
            _number(form, "suppress", "Hide small counts"),
            " ".join(str(form.get("title", "")).split())[:200] or None,
            synthetic or None,
        )

    def inputs(self, folder: Path) -> dict[str, Any]:
        """The arguments of `fit`, for files that lie in this folder."""
        inputs: dict[str, Any] = {"years": self.years}
        for kind, name, settings in self.sources:
            source = {**settings, "file": str(folder / name)}
            inputs[kind] = [*inputs.get(kind, ()), source] if kind in REPEATABLE else source
        return inputs

    def command(self) -> str:
        """To be run in the unpacked download."""
        options: list[tuple[str, Any]] = []
        for kind, name, settings in self.sources:
            file = f"{DATA}/{name}"
            options.append((kind, _flow({"file": file, **settings}) if settings else file))
        options += [("shock", _flow(shock)) for shock in self.shocks]
        for name in ("years", "replicates", "suppress", "title", "synthetic"):
            options += [(name, value) for value in [getattr(self, name)] if value is not None]
        words = [word for name, value in options for word in (f"--{name}", str(value))]
        return shlex.join(["migrasim", "forecast", *words, "-o", "again"])


def _flow(mapping: Mapping[str, Any]) -> str:
    return "{" + setting_text(mapping) + "}"


def _number(form: Mapping[str, Any], key: str, field: str) -> int | None:
    text = str(form.get(key) or "").strip()
    if text and not (text.isdecimal() and len(text) < 7 and int(text) > 0):
        raise InputError(f"“{field}” takes a whole number of 1 or more.")
    return int(text) if text else None
