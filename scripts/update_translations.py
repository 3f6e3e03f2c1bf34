"""Bring the catalogues up to date with the source, and list the messages that lack a translation.

`python scripts/update_translations.py fr` also begins a catalogue for a new language.
"""

import ast
import json
import re
import sys

from babel.messages import Catalog
from babel.messages.pofile import read_po, write_po

from migrasim.viz.translation import CATALOGUES, catalogue_path, translated_languages

TEXT = r'\s*("(?:[^"\\]|\\.)*")'
CALL = re.compile(rf"\btr\({TEXT}|\btrn\({TEXT},{TEXT}")


def marked_in(path):
    """Yield the texts of each call. Babel's own extractors miss calls within calls."""
    source = path.read_text("utf-8")
    if path.suffix != ".py":
        yield from ([json.loads(text) for text in texts if text] for texts in CALL.findall(source))
        return
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") in ("tr", "trn", "tr_noop"):
            if isinstance(node.args[0], ast.JoinedStr):
                raise ValueError(f"{path}, line {node.lineno}: an f-string cannot be translated.")
            if texts := [each.value for each in node.args[:2] if isinstance(each, ast.Constant)]:
                yield texts


def source_messages():
    """Return a catalogue of every marked message. It has no line numbers, which would churn."""
    template = Catalog()
    for path in sorted(CATALOGUES.parent.rglob("*")):
        if path.suffix in (".py", ".js", ".html") and not path.name.endswith(".min.js"):
            for texts in marked_in(path):
                template.add(tuple(texts) if len(texts) > 1 else texts[0])
    return template


def update(language, template):
    path = catalogue_path(language)
    catalogue = Catalog(language, project="migrasim", fuzzy=False)
    if path.exists():
        with path.open("rb") as file:
            catalogue = read_po(file)
    catalogue.update(template, no_fuzzy_matching=True, update_creation_date=False)
    for message in catalogue:
        message.flags.discard("python-format")  # Babel takes "90% interval" for a format
        if message.id and not all(message.string if message.pluralizable else [message.string]):
            print(f"{language} lacks: {message.id}")
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file:
        write_po(file, catalogue, width=100, sort_output=True, ignore_obsolete=True)


if __name__ == "__main__":
    for each in sorted({*translated_languages(), *sys.argv[1:]}):
        update(each, source_messages())
