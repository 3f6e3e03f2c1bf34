"""Translate the explorer and the workbook, from the gettext catalogues in `locale`.

Pass each text for a reader through `tr` or `trn`, in Python, JavaScript or the page's template.
Then run `scripts/update_translations.py`, and fill in the messages that it lists.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cache
from gettext import c2py
from pathlib import Path

from babel import Locale, UnknownLocaleError
from babel.messages.pofile import read_po
from babel.numbers import get_decimal_symbol, get_group_symbol

from migrasim.exceptions import Fault, InputError, listed

CATALOGUES = Path(__file__).with_name("locale")


@dataclass(frozen=True, eq=False)
class Language:
    """A catalogue of messages, and the locale whose way of writing numbers goes with it."""

    locale: Locale
    messages: dict[str, list[str]]
    """The forms of each English message: one, or one for each plural form."""
    plural_rule: str
    """A C expression in `n`, which gives the index of the plural form."""

    @property
    def tag(self) -> str:
        """The language as HTML names it, such as `de-AT`."""
        return str(self.locale).replace("_", "-")

    def with_symbols(self, number: str) -> str:
        """Rewrite a number such as 1,234.5 with this locale's separators."""
        return number.translate(_symbols(self))


ENGLISH = Language(Locale("en"), {}, "(n != 1)")
_CURRENT = ContextVar("language", default=ENGLISH)
current_language = _CURRENT.get


@cache
def _symbols(language: Language) -> dict[int, str]:
    locale = language.locale
    return {ord(","): get_group_symbol(locale), ord("."): get_decimal_symbol(locale)}


def catalogue_path(language: str) -> Path:
    return CATALOGUES / language / "LC_MESSAGES" / "migrasim.po"


def translated_languages() -> list[str]:
    return sorted(folder.name for folder in CATALOGUES.iterdir() if folder.is_dir())


def language_choices() -> list[tuple[str, str]]:
    """Return the code of each translation, with the language's own name for itself."""
    return [(code, Locale(code).display_name or code) for code in translated_languages()]


@cache
def language_named(name: str) -> Language:
    """Load a language such as `de`. A region, as in `de-AT`, sets how numbers and dates look."""
    try:
        locale = Locale.parse(str(name).replace("-", "_"))
    except (ValueError, UnknownLocaleError):
        locale = None
    if locale and locale.language == "en":
        return ENGLISH
    if not locale or locale.language not in translated_languages():
        mend = f"Give `language=` one of {listed(['en', *translated_languages()])}."
        raise InputError(Fault(f"There is no translation for '{name}'.", mend=mend))
    with catalogue_path(locale.language).open("rb") as file:
        catalogue = read_po(file)
    messages = {
        _forms(each.id)[0]: _forms(each.string)
        for each in catalogue
        if each.id and all(_forms(each.string)) and not each.fuzzy
    }
    return Language(locale, messages, catalogue.plural_expr)


def _forms(texts: str | tuple[str, ...] | list[str] | None) -> list[str]:
    return list(texts) if isinstance(texts, tuple | list) else [texts or ""]


@contextmanager
def in_language(name: str) -> Iterator[Language]:
    """Write texts, numbers and dates in this language within the block, in this thread alone."""
    token = _CURRENT.set(language_named(name))
    try:
        yield _CURRENT.get()
    finally:
        _CURRENT.reset(token)


def tr(message: str, /, **values: object) -> str:
    """Translate a message, and fill its placeholders, such as `{date}`, with `values`."""
    return current_language().messages.get(message, [message])[0].format(**values)


def trn(one: str, many: str, count: int, /, **values: object) -> str:
    """Translate a message in the plural form that suits `count`, which fills `{n}`."""
    language = current_language()
    forms = language.messages.get(one)
    text = forms[c2py(language.plural_rule)(count)] if forms else (one, many)[count != 1]
    return text.format(n=language.with_symbols(f"{count:,}"), **values)


def tr_noop(message: str) -> str:
    """Mark a constant for the catalogues, to be translated by `tr` where it is used."""
    return message
