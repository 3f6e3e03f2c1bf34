"""YAML in and out. Scalars stay text, so nothing is guessed and no tag can run code."""

import io
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML, events
from ruamel.yaml.error import YAMLError
from ruamel.yaml.tag import Tag

from migrasim.exceptions import Fault, InputError
from migrasim.limits import MOST_YAML_BYTES, MOST_YAML_DEPTH, MOST_YAML_VALUES
from migrasim.scenario.text.document import Document, Key
from migrasim.tables import decode_text

_NULLS = ("", "~", "null", "Null", "NULL")
_TEXT = Tag(suffix="tag:yaml.org,2002:str")
_PLAIN = re.compile(r"-?\w[\w./+ -]*")
_QUOTE_STARS = "Text that starts with * or & needs quotation marks."
_HARMLESS_TAGS = {f"tag:yaml.org,2002:{kind}" for kind in ("str", "int", "float", "map", "seq")}


def read_document(path: Path, name: str) -> tuple[Document, list[Fault]]:
    """Read a scenario file. Return it, and those of its faults that leave the rest readable."""
    try:
        with path.open("rb") as file:
            content = file.read(MOST_YAML_BYTES + 1)
    except OSError as error:
        raise InputError(Fault(f"It cannot be read: {error.strerror}.", name)) from None
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"PAR1", b"{\\rtf")):
        mend = "Save a scenario as plain text. It names its tables, as in `stock: stock.xlsx`."
        raise InputError(Fault("This is a table or a document, not YAML.", name, mend=mend))
    if path.suffix.lower() in (".csv", ".tsv", ".px"):
        mend = "Give a scenario's YAML, or forecast from the table with `migrasim forecast`."
        raise InputError(Fault("This is a table, not a scenario.", name, mend=mend))
    if content.startswith(b"\x89HDF"):
        raise InputError(Fault("This is a results file.", name, mend="Give a scenario's YAML."))
    if len(content) > MOST_YAML_BYTES:
        problem = f"It is larger than the limit of {MOST_YAML_BYTES:,} bytes for a scenario."
        raise InputError(Fault(problem, name, mend="Move long lists into tables."))
    parser = _Parser(name)
    data = parser.parse(decode_text(content, name))
    if not isinstance(data, dict) or not data:
        mend = "Write keys such as `start: 2025-01-01`, or begin with `migrasim init`."
        raise InputError(Fault("This is not a scenario.", name, "line 1", mend))
    return Document(data, name, path.absolute().parent, parser.lines), parser.faults


def parse_yaml(text: str, name: str) -> Any:
    """Return YAML as nested dicts, lists and text. `name` is what its faults point to."""
    parser = _Parser(name)
    value = parser.parse(text)
    if parser.faults:
        raise InputError(*parser.faults)
    return value


def yaml_text(data: Any) -> str:
    """Return text that `parse_yaml` reads back as `data`."""
    yaml = YAML(typ="base", pure=True)
    yaml.width = 100
    stream = io.StringIO()
    start = [events.StreamStartEvent(), events.DocumentStartEvent()]
    end = [events.DocumentEndEvent(), events.StreamEndEvent()]
    yaml.emit([*start, *_events(data, is_top=True), *end], stream)
    return stream.getvalue()


def _events(value: Any, is_top: bool = False) -> Iterator[events.Event]:
    """Yield the events from which the YAML emitter writes a value."""
    if isinstance(value, dict):
        yield events.MappingStartEvent(
            None, None, True, flow_style=False if is_top else _flat(value)
        )
        for key, item in value.items():
            yield from _events(key)
            yield from _events(item)
        yield events.MappingEndEvent()
    elif isinstance(value, list):
        yield events.SequenceStartEvent(None, None, True, flow_style=_flat(value))
        for item in value:
            yield from _events(item)
        yield events.SequenceEndEvent()
    else:
        needs_quotes = value is not None and (value in _NULLS or not _PLAIN.fullmatch(value))
        text, style = "null" if value is None else value, "'" if needs_quotes else None
        yield events.ScalarEvent(None, _TEXT, (True, True, True), text, style=style)


def _flat(collection: dict[str, Any] | list[Any]) -> bool:
    items = collection.values() if isinstance(collection, dict) else collection
    return len(str(collection)) < 70 and all(isinstance(item, str) for item in items)


def _as_typed(text: str) -> str:
    """Return the text without what word processors slip in. Lines keep their numbers."""
    text = re.sub("\r\r?\n?", "\n", text)
    text = re.sub("[\xa0\u2000-\u200a\u202f\u3000]", " ", re.sub("[\u200b\ufeff]", "", text))
    text = re.sub(r"(?m)(?<![ \t])[ \t]+$|^```\w*$", "", text)
    text = re.sub(r"(?<=[:,-])\t+|(?<!\t)\t+(?=#)", " ", text)
    # Beside lines that are indented with spaces, it is not clear how deep a tab is.
    if not re.search(r"(?m)^ +[^ #]", text):
        text = re.sub(r"(?m)^\t+", lambda tabs: "  " * len(tabs[0]), text)
    return text


def _scalar(event: events.ScalarEvent) -> str | None:
    text: str = event.value.encode("utf-16", "surrogatepass").decode("utf-16", "replace")
    if event.style:
        return text
    if typeset := re.fullmatch("[“„”‘‚’](.*)[”“’‘]", text):
        return typeset[1]
    return None if text in _NULLS else text


@dataclass
class _Parser:
    """Builds values from YAML's events, within limits on size, and notes each key's line."""

    name: str
    lines: dict[Key, int] = field(default_factory=dict)
    faults: list[Fault] = field(default_factory=list)
    _anchors: dict[str, Any] = field(default_factory=dict)
    _values: int = 0

    def parse(self, text: str) -> Any:
        """Return the value of the text's only document."""
        text = _as_typed(text)
        self._events = YAML(typ="base", pure=True).parse(text)
        documents: list[Any] = []
        try:
            for event in self._events:
                if isinstance(event, events.DocumentStartEvent):
                    start = next(self._events)
                    value = self._node(start, ())
                    if documents and value is not None:
                        raise self._error(start, "A second document starts.", "Remove the `---`.")
                    documents.append(value)
        except InputError:
            raise
        except (YAMLError, AssertionError, ValueError, OverflowError) as error:
            raise InputError(self._syntax_fault(error, text)) from None
        return documents[0] if documents else None

    def _node(self, event: Any, key: Key) -> Any:
        """Return the scalar, list or mapping that begins with this event."""
        self._count(event, key)
        if isinstance(event, events.AliasEvent):
            if event.anchor not in self._anchors:
                problem = f"*{event.anchor} names no finished &{event.anchor}."
                raise self._error(event, problem, _QUOTE_STARS)
            return self._copy(self._anchors[event.anchor], event, key)
        if event.tag is not None and str(event.tag) not in _HARMLESS_TAGS:
            raise self._error(event, f"The tag '{event.tag}' is not allowed.", "Remove it.")
        value: Any
        if isinstance(event, events.ScalarEvent):
            value = _scalar(event)
        elif isinstance(event, events.SequenceStartEvent):
            value = []
            while not isinstance(item := next(self._events), events.SequenceEndEvent):
                self.lines[(*key, len(value))] = item.start_mark.line + 1
                value.append(self._node(item, (*key, len(value))))
        else:
            value = self._mapping(key)
        if event.anchor:
            self._anchors[event.anchor] = value
        return value

    def _mapping(self, key: Key) -> dict[str, Any]:
        """Return the mapping that has just begun, with any `<<` merged in."""
        mapping: dict[str, Any] = {}
        while not isinstance(event := next(self._events), events.MappingEndEvent):
            if not isinstance(event, events.ScalarEvent):
                raise self._error(event, "A key must be plain text.", "Write `key: value`.")
            name = (_scalar(event) or event.value).strip()
            if name in mapping:
                problem = f"'{name}' is given twice; it is also on line {self.lines[*key, name]}."
                self.faults.extend(self._error(event, problem, "Keep one of them.").faults)
            self.lines[*key, name] = event.start_mark.line + 1
            before, value = next(reversed(mapping.values()), None), next(self._events)
            mapping[name] = self._node(value, (*key, name))
            if mapping[name] is None and name.isdigit() and str(before)[-1:].isdigit():
                problem = f"Inside braces, the comma of {before},{name} ends the value."
                raise self._error(event, problem, "Write a decimal point, and no thousands marks.")
        bases = mapping.get("<<")
        bases = bases if isinstance(bases, list) else [bases]
        if all(isinstance(base, dict) for base in bases):
            del mapping["<<"]
            for base in bases:
                mapping = base | mapping
        return mapping

    def _copy(self, value: Any, event: Any, key: Key) -> Any:
        self._count(event, key)
        if isinstance(value, dict):
            return {name: self._copy(item, event, (*key, name)) for name, item in value.items()}
        if isinstance(value, list):
            return [self._copy(item, event, (*key, at)) for at, item in enumerate(value)]
        return value

    def _count(self, event: Any, key: Key) -> None:
        self._values += 1
        if len(key) > MOST_YAML_DEPTH:
            raise self._error(event, f"It is nested deeper than the limit of {MOST_YAML_DEPTH}.")
        if self._values > MOST_YAML_VALUES:
            problem = f"With aliases it has more than the limit of {MOST_YAML_VALUES:,} values."
            raise self._error(event, problem, "Move long lists into tables.")

    def _error(self, event: Any, problem: str, mend: str = "") -> InputError:
        return InputError(Fault(problem, self.name, f"line {event.start_mark.line + 1}", mend))

    def _syntax_fault(self, error: Exception, text: str) -> Fault:
        """Return the YAML library's error as a fault, with the likeliest mend."""
        mark = getattr(error, "problem_mark", None)
        line = mark.line if mark else text.count("\n", 0, getattr(error, "position", 0))
        cause = getattr(error, "problem", None) or getattr(error, "reason", "a bad escape")
        mend = "Check the indentation, brackets and quotes on this line and the one before."
        if "\\t" in cause:
            mend = "Indent with spaces, not tabs."
        elif "escape" in cause:
            mend = "Write a path with / or inside single quotes."
        elif "alphabetic or numeric" in cause:
            mend = _QUOTE_STARS
        elif "mapping values" in cause:
            mend += " Text that holds a colon needs quotation marks."
        return Fault(f"This is not valid YAML: {cause}.", self.name, f"line {line + 1}", mend)
