"""Names in the languages of statistical offices, from the Unicode CLDR that Babel keeps.

Babel is loaded only once a name is looked up.
"""

import functools
import re
from typing import Any

from migrasim.tables.values.names import slug

# Where two languages spell different things alike, the earlier holds.
_LANGUAGES = (
    "en de fr es it nl pt sv da nb fi pl cs sk sl hr hu ro et lv lt is ca tr el bg ru uk ja ko zh"
)


def _locales() -> list[Any]:
    from babel import Locale

    return [Locale(language) for language in _LANGUAGES.split()[::-1]]


@functools.cache
def territories() -> dict[str, str]:
    """The codes of countries and of the world's regions, by their names' slugs."""
    names = {name: code for each in _locales() for code, name in each.territories.items()}
    plain = {_as_offices_write(name): code for name, code in names.items()}
    return {slug(name): code for each in (plain, names) for name, code in each.items()}


def _as_offices_write(name: str) -> str:
    return re.sub(r" (SAR|\().*", "", name).replace(" & ", " and ").replace("St. ", "Saint ")


@functools.cache
def months() -> dict[str, int]:
    """Months by their full names' slugs, but for "listopad" and others that name two."""
    numbers: dict[str, set[int]] = {}
    for locale in _locales():
        for context in ("format", "stand-alone"):
            for number, name in locale.months[context]["wide"].items():
                numbers.setdefault(slug(name), set()).add(number)
    return {name: min(found) for name, found in numbers.items() if len(found) == 1}
