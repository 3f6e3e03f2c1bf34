"""The forecast that a visitor asks for, and the words that the page has for its arguments."""

import datetime as dt
import re
import shlex
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

from migrasim.apps.forms import in_form_words
from migrasim.apps.start.assumption_form import TYPED_FILE, assumptions_csv, in_table_words
from migrasim.exceptions import InputError, with_flags
from migrasim.tables.reading import setting_text
from migrasim.viz.translation import language_named

KINDS = {
    "population": "Residents, counted in several years",
    "components": "Births, deaths and migration",
    "flows": "Arrivals and exits",
    "arrivals": "Arrivals only",
    "exits": "Exits only",
    "register": "A register of stays",
    "stock": "Residents to start flows from",
    "places": "Names and locations of places",
    "totals": "Future totals to meet",
    "assumptions": "Assumptions and variants",
    "dwellings": "Dwellings, or a building plan",
    "households": "Households",
    "needs": "Rates of needs, such as for pupils",
}
"""By the arguments of `make_forecast`."""
PREVIOUS = "previous"
"""The kind of an earlier edition, and the name of its folder among the files."""
OF_NEEDS = ("needs", "households")
"""The kinds that are applied to the forecast, and not fitted."""
SWITCHES = {"standard_variants": "Add the standard variants", "single_ages": "Single years of age"}
FIELDS = {
    "years": "Years ahead",
    "replicates": "Simulations",
    "suppress": "Hide small counts",
    "since": "Use the history from",
    "until": "Use the history until",
    "stock_date": "Residents were counted on",
}
_NAMES = KINDS | {PREVIOUS: "A saved forecast"}
_OPTIONS = {f"--{k.replace('_', '-')}": name for k, name in (_NAMES | FIELDS | SWITCHES).items()}
_ADVICE = re.compile(
    r"give `\{file: [^,]*, (.*?)\}` in place of the file's name|add `([^`]*)` to the table mapping"
)
Sources: TypeAlias = tuple[tuple[str, str, Mapping[str, Any]], ...]
DATA, FORECAST = "data", "forecast"
_DATES = ("since", "until", "stock_date")
REPEATABLE = ("components", "flows", "arrivals", "exits", "dwellings")
_FLOWS = {"flows", "arrivals", "exits"}
_OF_RESIDENTS = ("components", "totals", "assumptions", "dwellings", "households", PREVIOUS)
_NEEDS = {kind: {"population"} for kind in _OF_RESIDENTS} | {"stock": {*_FLOWS, "register"}}


def in_page_words(text: str, folder: Path) -> str:
    """Reword a message for the page, without the path of the private `folder`."""
    text = re.sub(re.escape(str(folder)) + r"(?:[/\\]\w+)*[/\\]", "", text)
    text = _ADVICE.sub(lambda advice: f"add `{advice[1] or advice[2]}` to its settings", text)
    text = in_table_words(text).replace("the table mapping", "its settings")
    return in_form_words(with_flags(text), _OPTIONS | {"--where": "where"})


@dataclass(frozen=True)
class ForecastRequest:
    sources: Sources
    """The kind, the name and the settings of each file."""
    years: int
    replicates: int | None
    suppress: int | None
    language: str | None
    title: str | None
    synthetic: str | None
    dates: Mapping[str, str]
    typed: str
    """The assumptions of the page's own table, as CSV."""
    switches: tuple[str, ...]
    """Those of `SWITCHES` that are on."""
    form: Mapping[str, str]
    """The form as it was sent, to fill it in again."""
    shocks: tuple[Mapping[str, Any], ...] = ()

    @classmethod
    def of(cls, sources: Sources, form: Mapping[str, Any], synthetic: str) -> "ForecastRequest":
        _check_kinds(kinds := [kind for kind, _, _ in sources])
        # The page hides these fields where they do not apply.
        is_of_residents = "population" in kinds
        is_typed = is_of_residents and "assumptions" not in kinds
        years = _number(form, "years")
        if years is None:
            raise InputError("Fill in “Years ahead”.")
        return cls(
            sources,
            years,
            _number(form, "replicates"),
            _number(form, "suppress"),
            language_named(str(form["language"])).tag if form.get("language") else None,
            " ".join(str(form.get("title", "")).split())[:200] or None,
            synthetic or None,
            {key: _date(form, key) for key in _DATES if form.get(key)},
            assumptions_csv(form.get("assumptions")) if is_typed else "",
            tuple(key for key in SWITCHES if is_of_residents and form.get(key)),
            {name: str(value) for name, value in form.items()},
        )

    def write_typed(self, folder: Path) -> None:
        """Write the assumptions that were typed, if there are any, into a folder."""
        if self.typed:
            (folder / TYPED_FILE).write_text(self.typed, "utf-8")

    def fit_inputs(self, folder: Path, typed: Path | None = None) -> dict[str, Any]:
        """Return the arguments of `fit`, for files in `folder` and any `typed` ones' folder."""
        inputs: dict[str, Any] = {"years": self.years, **self.dates}
        inputs |= dict.fromkeys(self.switches, True)
        if self.typed:
            inputs["assumptions"] = str((typed or folder) / TYPED_FILE)
        return inputs | {k: v for k, v in self._files(folder).items() if k not in OF_NEEDS}

    def need_inputs(self, folder: Path) -> dict[str, Any]:
        """Return the tables of needs and households, for files that lie in this folder."""
        return {kind: each for kind, each in self._files(folder).items() if kind in OF_NEEDS}

    def _files(self, folder: Path) -> dict[str, Any]:
        files: dict[str, Any] = {}
        for kind, name, settings in self.sources:
            source = folder / name if kind == PREVIOUS else {**settings, "file": str(folder / name)}
            files[kind] = [*files.get(kind, ()), source] if kind in REPEATABLE else source
        return files

    def command(self) -> str:
        """Return the command that repeats the forecast in the unpacked download."""
        options: list[tuple[str, Any]] = []
        for kind, name, settings in self.sources:
            file = f"{DATA}/{name}"
            options.append((kind, _flow({"file": file, **settings}) if settings else file))
        options += [("assumptions", f"{DATA}/{TYPED_FILE}")] * bool(self.typed)
        options += [("shock", _flow(shock)) for shock in self.shocks]
        for name in ("years", "replicates", "suppress", "language", "title", "synthetic"):
            options += [(name, value) for value in [getattr(self, name)] if value is not None]
        options += [(name.replace("_", "-"), date) for name, date in self.dates.items()]
        words = [f"--{name} {_quoted(str(value))}" for name, value in options]
        words += [f"--{name.replace('_', '-')}" for name in self.switches]
        return " ".join(["migrasim forecast", *words, "-o again"])


def _check_kinds(kinds: list[str]) -> None:
    """Refuse files that do not make one history together."""
    for kind in kinds:
        if kinds.count(kind) > 1 and kind not in REPEATABLE:
            raise InputError(f"Only one file can hold “{KINDS[kind]}”. Remove the others.")
    histories = {"flows" if kind in _FLOWS else kind: f"“{_NAMES[kind]}”" for kind in kinds}
    given = [histories[kind] for kind in ("population", "flows", "register") if kind in histories]
    mend = "Add or remove a file, or change what it holds."
    if len(given) > 1:
        raise InputError(f"A forecast learns from either {' or '.join(given)}. {mend}")
    for kind in kinds:
        if not (given and _NEEDS.get(kind, {kind}) & {*kinds}):
            partner = KINDS["flows" if kind == "stock" else "population"]
            verb = "needs" if kind == PREVIOUS else "need"
            raise InputError(f"“{_NAMES[kind]}” {verb} a file such as “{partner}”. {mend}")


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
