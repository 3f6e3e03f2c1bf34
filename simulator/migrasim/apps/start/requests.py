"""The forecast that a visitor asks for, as arguments of `fit` and as a command that repeats it."""

import datetime as dt
import re
import shlex
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from migrasim.apps.start.uploads import REPEATABLE, Upload
from migrasim.apps.start.wording import FIELDS, KINDS
from migrasim.exceptions import InputError
from migrasim.tables.questions import setting_text

DATA, FORECAST = "data", "forecast"
_DATES = ("since", "until", "stock_date")
_FLOWS = {"flows", "arrivals", "exits"}
_NEEDS = {"components": {"population"}, "totals": {"population"}, "stock": {*_FLOWS, "register"}}


@dataclass(frozen=True)
class ForecastRequest:
    sources: tuple[tuple[str, str, Mapping[str, Any]], ...]
    """The kind, the name and the settings of each file."""
    years: int
    replicates: int | None
    suppress: int | None
    title: str | None
    synthetic: str | None
    dates: Mapping[str, str]
    shocks: tuple[Mapping[str, Any], ...] = ()

    @classmethod
    def of(
        cls, uploads: Iterable[Upload], form: Mapping[str, Any], synthetic: str
    ) -> "ForecastRequest":
        uploads = list(uploads)
        if not uploads or any(each.table is None for each in uploads):
            raise InputError("Each file must be read first. Answer its question, or remove it.")
        _check_kinds([each.kind for each in uploads])
        years = _number(form, "years")
        if years is None:
            raise InputError("Fill in “Years ahead”.")
        return cls(
            tuple((each.kind, each.path.name, each.settings) for each in uploads),
            years,
            _number(form, "replicates"),
            _number(form, "suppress"),
            " ".join(str(form.get("title", "")).split())[:200] or None,
            synthetic or None,
            {key: _date(form, key) for key in _DATES if form.get(key)},
        )

    def inputs(self, folder: Path) -> dict[str, Any]:
        """Return the arguments of `fit`, for files that lie in this folder."""
        inputs: dict[str, Any] = {"years": self.years, **self.dates}
        for kind, name, settings in self.sources:
            source = {**settings, "file": str(folder / name)}
            inputs[kind] = [*inputs.get(kind, ()), source] if kind in REPEATABLE else source
        return inputs

    def command(self) -> str:
        """Return the command that repeats the forecast in the unpacked download."""
        options: list[tuple[str, Any]] = []
        for kind, name, settings in self.sources:
            file = f"{DATA}/{name}"
            options.append((kind, _flow({"file": file, **settings}) if settings else file))
        options += [("shock", _flow(shock)) for shock in self.shocks]
        for name in ("years", "replicates", "suppress", "title", "synthetic"):
            options += [(name, value) for value in [getattr(self, name)] if value is not None]
        options += [(name.replace("_", "-"), date) for name, date in self.dates.items()]
        words = [f"--{name} {_quoted(str(value))}" for name, value in options]
        return " ".join(["migrasim forecast", *words, "-o again"])


def _check_kinds(kinds: list[str]) -> None:
    """Refuse files that do not make one history together."""
    for kind in kinds:
        if kinds.count(kind) > 1 and kind not in REPEATABLE:
            raise InputError(f"Only one file can hold “{KINDS[kind]}”. Remove the others.")
    histories = {"flows" if kind in _FLOWS else kind: f"“{KINDS[kind]}”" for kind in kinds}
    given = [histories[kind] for kind in ("population", "flows", "register") if kind in histories]
    mend = "Add or remove a file, or change what it holds."
    if len(given) > 1:
        raise InputError(f"A forecast learns from either {' or '.join(given)}. {mend}")
    for kind in kinds:
        if not (given and _NEEDS.get(kind, {kind}) & {*kinds}):
            partner = KINDS["flows" if kind == "stock" else "population"]
            raise InputError(f"“{KINDS[kind]}” need a file such as “{partner}”. {mend}")


def _quoted(word: str) -> str:
    """Quote a word for a shell, with double quotes where possible, as Windows knows no others."""
    quoted = shlex.quote(word)
    return quoted if quoted == word or re.search(r'["$`\\!%]', word) else f'"{word}"'


def _date(form: Mapping[str, Any], key: str) -> str:
    try:
        return str(dt.date.fromisoformat(str(form[key])))
    except ValueError:
        raise InputError(f"“{FIELDS[key]}” takes a date, such as 2020-01-01.") from None


def _flow(mapping: Mapping[str, Any]) -> str:
    return "{" + setting_text(mapping) + "}"


def _number(form: Mapping[str, Any], key: str) -> int | None:
    text = str(form.get(key) or "").strip()
    if text and not (text.isdecimal() and len(text) < 7 and int(text) > 0):
        raise InputError(f"“{FIELDS[key]}” takes a whole number of 1 or more.")
    return int(text) if text else None
